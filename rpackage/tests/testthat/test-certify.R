test_that("a finished proof does not depend on n_jobs", {
  fit <- subshrink(mpg ~ ., mtcars, k = 3, lambda = 2)
  bounds <- function(proof) proof[c("lower_bound", "upper_bound", "optimal")]
  expect_identical(bounds(certify(fit, n_jobs = 2)), bounds(certify(fit, n_jobs = 1)))
  expect_error(certify(fit, n_jobs = 0), "n_jobs")
  expect_error(certify(fit, solver = "scip", n_jobs = 2), "one thread")
  path <- subshrink_path(mpg ~ ., mtcars, k_max = 2, lambdas = 2)
  expect_true(certify(path, n_jobs = 2)[["2"]]$optimal)
})
