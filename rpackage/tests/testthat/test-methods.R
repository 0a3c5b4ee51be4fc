test_that("update changes options, formulas and data", {
  fit <- subshrink(mpg ~ ., mtcars, penalty = "none", k = 1)
  expect_equal(update(fit, k = 2)$selected, c("cyl", "wt"))
  expect_equal(update(fit, . ~ . - wt)$selected, "cyl")
  expect_equal(nobs(update(fit, data = mtcars[1:20, ])), 20)
  expect_s3_class(update(fit, k = NULL)$tuning, "data.frame")
  expect_equal(all.vars(formula(fit)), names(mtcars))
  by_matrix <- subshrink(mtcars[-1], mtcars$mpg, penalty = "none", k = 2)
  expect_equal(coef(update(by_matrix, k = 1)), coef(fit))
})

test_that("set.seed governs the folds", {
  errors <- function(seed) {
    set.seed(seed)
    subshrink(mpg ~ wt + hp, mtcars, n_lambda = 3)$tuning$error
  }
  expect_identical(errors(1), errors(1))
  expect_false(identical(errors(1), errors(2)))
})

test_that("a path's cells, on the grid or off it, are the single fits", {
  path <- subshrink_path(mpg ~ ., mtcars, k_max = 3, lambdas = c(1, 5), seed = 1)
  for (cell in list(c(2, 5), c(0, 1), c(2, 2.5), c(4, 1))) {
    fit <- subshrink(mpg ~ ., mtcars, k = cell[1], lambda = cell[2], seed = 1)
    expect_equal(coef(path, k = cell[1], lambda = cell[2]), coef(fit))
    expect_equal(predict(path, mtcars, k = cell[1], lambda = cell[2]), fitted(fit))
    expect_equal(residuals(path, k = cell[1], lambda = cell[2]), residuals(fit))
  }
  expect_equal(colnames(coef(path, lambda = 1)), paste0("k=", 0:3))
  expect_equal(dim(predict(path, mtcars[1, ], k = 2, lambda = path$lambda)), c(1, 2))
  expect_error(coef(path, k = 2), "2 values of lambda")
  cell <- subset(tidy(path), k == 2 & lambda == 5)
  expect_equal(cell$estimate, unname(coef(path, k = 2, lambda = 5)[cell$term]))
  expect_equal(summary(path, lambda = 5)$selected[3], toString(cell$term[-1]))
})

test_that("certify mends a poor subset, and proves a row of a path", {
  fit <- subshrink(mpg ~ ., mtcars, penalty = "none", k_max = 2, seed = 1)
  fit$support <- 2:3
  proof <- certify(fit)
  expect_true(proof$optimal && proof$improved)
  expect_equal(proof$upper_bound, deviance(lm(mpg ~ cyl + wt, mtcars)) / 2)
  expect_output(print(summary(proof$fit)), "not\\s+score")
  expect_output(print(proof), "proven optimal")
  proofs <- certify(subshrink_path(mpg ~ ., mtcars, k_max = 2, n_lambda = 2), lambda = 3)
  expect_named(proofs, c("0", "1", "2"))
  expect_equal(coef(update(proofs[["2"]]$fit)), coef(proofs[["2"]]$fit))
  expect_output(print(proofs), "lower_bound")
})

test_that("tidy, glance and augment agree with lm", {
  fit <- least_squares(Ozone ~ Wind + Temp, airquality)
  truth <- lm(Ozone ~ Wind + Temp, airquality, na.action = na.exclude)
  expect_equal(tidy(fit)$estimate, unname(coef(truth)))
  expect_equal(glance(fit)$r.squared, summary(truth)$r.squared)
  expect_equal(augment(fit, airquality)$.resid, unname(residuals(truth)))
  expect_equal(augment(fit, newdata = airquality)$.resid, unname(residuals(truth)))
  expect_named(augment(fit), c(".rownames", "Ozone", "Wind", "Temp", ".fitted", ".resid"))
})

test_that("every kind of fit prints and plots, and leaves par alone", {
  pdf(NULL)
  on.exit(dev.off())
  margins <- par("mar")
  fit <- subshrink(mpg ~ ., mtcars, seed = 1)
  choices <- list(
    list(k = 2), list(k = 2, lambda = 1), list(select = "bic"), list(select = "theory"),
    list(penalty = "none", intercept = FALSE), list(lambdas = c(0, 1))
  )
  for (choice in choices) {
    one <- do.call(update, c(list(fit), choice))
    expect_output(print(one), "of 10 columns selected")
    expect_output(print(summary(one)), "Rows used: +32")
    expect_silent(plot(one, main = "A title"))
  }
  path <- subshrink_path(mpg ~ ., mtcars, n_lambda = 5)
  expect_output(print(path), "5 values of lambda")
  expect_silent(plot(path))
  expect_silent(plot(path, k = 0))
  expect_silent(plot(path, lambda = path$lambda[3], xlab = "size"))
  expect_silent(plot(update(path, penalty = "none")))
  expect_equal(par("mar"), margins)
})
