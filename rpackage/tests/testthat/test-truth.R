# Fits against answers from outside the R package: Python's public interface, leaps, glmnet and lm.

python_model <- function(x, y, penalty) {
  core()
  reticulate::import("pysubshrink")$SubsetShrinkage(array(y), unname(x), penalty = penalty)
}

expect_within <- function(actual, expected, bound) {
  expect_length(actual, length(expected))
  expect_lt(max(abs(as.numeric(actual) - as.numeric(expected))), bound)
}

wide_data <- function(n = 40, p = 60) {
  withr::local_seed(1)
  x <- matrix(rnorm(n * p), n, dimnames = list(NULL, paste0("x", seq_len(p))))
  list(x = x, y = drop(x[, 1:4] %*% c(2, -2, 1, 1)) + rnorm(n))
}

for (penalty in c("l2", "l1", "ridge", "none")) {
  test_that(paste("R and Python agree given the same folds and seed:", penalty), {
    data <- wide_data()
    folds <- rep_len(1:5, 40)
    truth <- python_model(data$x, data$y, penalty)$fit(cv = array(folds), seed = 7L)
    frame <- data.frame(y = data$y, data$x)
    fits <- list(
      subshrink(data$x, data$y, penalty = penalty, foldid = folds, seed = 7),
      subshrink(y ~ ., frame, penalty = penalty, foldid = folds, seed = 7)
    )
    for (fit in fits) {
      expect_gt(sum(coef(fit)[-1] != 0), 0)
      expect_equal(fit$k, truth$k)
      expect_within(fit$lambda, truth$lam, 1e-10)
      expect_within(coef(fit), truth$params, 1e-10)
      expect_within(fitted(fit), truth$fittedvalues, 1e-10)
      expect_within(fit$tuning$error, truth$tuning$error, 1e-10)
    }
  })
}

test_that("R and Python agree on every cell of a path", {
  data <- wide_data()
  lambdas <- c(4, 1, 0.1)
  truth <- python_model(data$x, data$y, "l2")$fit_path(k_max = 6L, lams = lambdas, seed = 7L)
  path <- subshrink_path(data$x, data$y, k_max = 6, lambdas = lambdas, seed = 7)
  for (k in 0:6) {
    for (lambda in lambdas) {
      expect_within(coef(path, k = k, lambda = lambda), truth$at(k, lambda)$params, 1e-10)
    }
  }
})

classics <- list(
  mtcars = list(mpg ~ ., mtcars),
  swiss = list(Fertility ~ ., swiss),
  UScrime = list(y ~ ., if (requireNamespace("MASS", quietly = TRUE)) MASS::UScrime)
)

for (name in names(classics)) {
  formula <- classics[[name]][[1]]
  data <- classics[[name]][[2]]

  test_that(paste("no penalty gives the best subset of leaps at every size:", name), {
    skip_if_not_installed("leaps")
    skip_if_not_installed("MASS")
    p <- ncol(data) - 1
    best <- leaps::regsubsets(formula, data, nvmax = p)
    path <- subshrink_path(formula, data, penalty = "none", k_max = p, seed = 0)
    for (k in seq_len(p)) {
      fit <- subshrink(formula, data, penalty = "none", k = k, seed = 0)
      for (estimates in list(coef(fit), coef(path, k = k))) {
        expect_equal(estimates[estimates != 0], coef(best, k), tolerance = 1e-8)
      }
      expect_equal(sum(residuals(fit)^2), summary(best)$rss[k], tolerance = 1e-10)
    }
  })

  test_that(paste("l1 with k = p is the lasso of glmnet:", name), {
    skip_if_not_installed("glmnet")
    skip_if_not_installed("MASS")
    x <- model.matrix(formula, data)[, -1]
    y <- model.response(model.frame(formula, data))
    # glmnet divides the loss by n and scales the columns to norm sqrt(n), so ours is its
    # lambda times sqrt(n). From version 5 its threshold is one of the controls.
    lambdas <- sd(y) * c(0.5, 0.1, 0.02, 0.004)
    tight <- list(thresh = 1e-22)
    if (packageVersion("glmnet") >= "5.0") tight <- list(control = tight)
    lasso <- do.call(glmnet::glmnet, c(list(x, y, lambda = lambdas), tight))
    for (i in seq_along(lambdas)) {
      fit <- subshrink(x, y, penalty = "l1", k = ncol(x), lambda = lambdas[i] * sqrt(nrow(x)))
      expect_equal(coef(fit), coef(lasso)[, i], tolerance = 1e-6)
      expect_identical(coef(fit) != 0, coef(lasso)[, i] != 0)
    }
  })
}

test_that("no penalty with k = p is lm, with factors, interactions and NA", {
  cars <- transform(mtcars, cyl = factor(cyl), gear = ordered(gear), am = am == 1)
  cars$wt[3] <- NA
  cars$cyl[8] <- NA
  cars$mpg[20] <- NA
  cars$am[25] <- NA
  formulas <- c(
    mpg ~ cyl * wt + am,
    mpg ~ gear + am * hp + wt:qsec,
    log(mpg) ~ cyl + poly(hp, 2) + offset(wt / 10),
    mpg ~ 0 + cyl + cyl:wt
  )
  for (formula in formulas) {
    for (action in c(na.omit, na.exclude)) {
      truth <- lm(formula, cars, na.action = action)
      p <- sum(names(coef(truth)) != "(Intercept)")
      fit <- subshrink(formula, cars, na.action = action, penalty = "none", k = p)
      expect_equal(coef(fit), coef(truth), tolerance = 1e-10)
      expect_equal(fitted(fit), fitted(truth), tolerance = 1e-10)
      expect_equal(residuals(fit), residuals(truth), tolerance = 1e-10)
      expect_equal(predict(fit, cars), predict(truth, cars), tolerance = 1e-10)
      expect_equal(nobs(fit), nobs(truth))
    }
  }
})
