# Every test starts from the same random numbers, and from a package that remembers no assessment
# or calibration. R copies all else that a test alters, so tests pass in any order.
test_that <- function(desc, code) {
  withr::local_seed(1)
  loaded <- asNamespace("subshrink")$loaded
  loaded$assessed <- loaded$calibration <- NULL
  eval.parent(substitute(testthat::test_that(desc, code)))
}
