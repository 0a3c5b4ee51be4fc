by_position <- function(arguments) arguments[cumsum(arguments == "...") == 0]

for (release in releases()) {
  test_that(paste("every export, method and argument of", release, "is still in its place"), {
    released <- read.csv(test_path("release", release, "surface.csv"), colClasses = "character")
    expect_gt(nrow(released), 50)
    for (i in seq_len(nrow(released))) {
      label <- paste(released$name[i], released$class[i])
      found <- public_function(released$name[i], released$class[i])
      expect_true(is.function(found), label = label)
      old <- strsplit(released$arguments[i], " ")[[1]]
      new <- names(formals(found))
      expect_equal(setdiff(old, new), character(), label = label)
      expect_equal(by_position(new)[seq_along(by_position(old))], by_position(old), label = label)
    }
  })
}
