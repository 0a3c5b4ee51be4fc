test_that("every way to a fit stores its notes, in R's names, and prints them without Python", {
  cars <- transform(mtcars, x1 = replace(wt, 1:2, NA))
  fit <- subshrink(mpg ~ x1 + hp + qsec + offset(log(disp)), cars, weights = gear,
                   lambdas = 0.1, cv = 3, seed = 1)
  path <- subshrink_path(mpg ~ x1 + hp + qsec + offset(log(disp)), cars, weights = gear,
                         lambdas = 0.1)
  fits <- list(
    fit, at(fit, k = 1), certify(fit)$fit, alternatives(at(fit, k = 1), 2)[[2]], at(path, k = 1),
    certify(path)[["1"]]$fit, update(fit, k = 1)
  )
  local_mocked_bindings(core = function() stop("Python was called."))
  for (one in fits) {
    expect_match(
      printed(summary(one)),
      "Response: mpg .*dropped: 2 .*Weights: gear.*Offset: log.disp.*values in: x1 .2."
    )
  }
  expect_match(printed(summary(fit)), "1 value of lambda")
  expect_match(printed(summary(fits[[3]])), "3-fold.*Proven by")
})

test_that("an older fit gets its notes from Python, or says why it has none", {
  old <- released_object("certificate")$fit
  expect_match(printed(summary(old)), "Response: mpg .*4-fold cross-validation.*Proven by")
  local_mocked_bindings(core = function() stop("No Python."))
  expect_match(printed(summary(old)), "R-squared.*proven optimal.*Notes are absent.*No Python")
})

test_that("a column's name is never reworded", {
  x <- cbind(lam = mtcars$wt, None = mtcars$hp)
  expect_error(
    subshrink(x, mtcars$mpg, keep = 1:2, exclusive = c("lam", "None")),
    '"lam" and "None" are both kept', fixed = TRUE
  )
})
