test_that("a saved fit and path print and predict with no Python", {
  skip_on_os("windows")
  make <- function(degree) {
    ballast <- rnorm(1e6)
    ns <- splines::ns
    power <- function(x) x^degree
    formula <- mpg ~ poly(wt, degree) + ns(power(hp), 2) + factor(cyl)
    list(
      fit = subshrink(formula, mtcars, k = 6, lambda = 1),
      path = do.call(subshrink_path, list(formula, mtcars, lambdas = 1))
    )
  }
  saved <- make(2)
  file <- tempfile()
  saveRDS(saved, file)
  expect_lt(file.size(file), 1e5)
  output <- in_new_process(env = "RETICULATE_PYTHON=/no/python", bquote({
    library(subshrink)
    saved <- readRDS(.(file))
    print(summary(saved$fit))
    new <- mtcars[1:3, ]
    saveRDS(list(predict(saved$fit, new), predict(saved$path, new, k = 6)), .(file))
    cat("Python:", reticulate::py_available(), "\n")
  }))
  expect_match(output, "Python: FALSE", all = FALSE)
  expect_equal(readRDS(file), rep(list(fitted(saved$fit)[1:3]), 2))
  expect_true(certify(unserialize(serialize(saved$fit, NULL)))$optimal)
})

test_that("a saved sparse fit predicts in a session that has not loaded Matrix", {
  x <- Matrix::Matrix(as.matrix(mtcars[-1]), sparse = TRUE)
  fit <- subshrink(x, mtcars$mpg, k = 2, lambda = 1)
  file <- withr::local_tempfile()
  saveRDS(fit, file)
  in_new_process(bquote({
    library(subshrink)
    saveRDS(predict(readRDS(.(file))), .(file))
  }))
  expect_equal(readRDS(file), fitted(fit))
})

test_that("Ctrl-C stops a fit, ends a proof with its bounds, and leaves R working", {
  skip_on_os("windows")
  output <- in_new_process(quote({
    library(subshrink)
    set.seed(1)
    x <- matrix(rnorm(100 * 1000), 100)
    y <- rnorm(100)
    fit <- subshrink(x, y, k = 12, lambda = 0.01)
    certify(fit, time_limit = 0.1)
    press <- function() system(sprintf("(sleep 1; kill -INT %d)", Sys.getpid()), wait = FALSE)
    press()
    cat("fit:", tryCatch(class(subshrink(x, y, cv = 100, k_max = 25)), interrupt = class), "\n")
    press()
    cat("proof:", certify(fit)$stop, "\n")
    cat("then:", subshrink(mpg ~ ., mtcars, k = 1, lambda = 0)$selected, "\n")
  }))
  expect_match(output, "fit: interrupt", all = FALSE)
  expect_match(output, "proof: interrupted", all = FALSE)
  expect_match(output, "then: wt", all = FALSE)
})

test_that("progress = TRUE shows a bar", {
  output <- in_new_process(quote({
    fit <- subshrink::subshrink(mpg ~ ., mtcars, progress = TRUE)
  }))
  expect_match(output, "fit/s", all = FALSE, useBytes = TRUE)
})
