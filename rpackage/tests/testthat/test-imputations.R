patients <- function(n = 120) {
  d <- data.frame(a = rnorm(n), b = rnorm(n), c = rnorm(n), g = gl(3, 1, n))
  d$y <- d$a - d$b + rnorm(n)
  d$event <- as.numeric(d$a + rlogis(n) > 0)
  d$time <- ceiling(rexp(n, exp(d$b / 2) / 3))
  d
}

imputed <- function() {
  testthat::skip_if_not_installed("mice")
  d <- patients()
  d$a[1:30] <- d$g[25:40] <- NA
  mice::mice(d, m = 3, maxit = 2, printFlag = FALSE)
}

test_that("identical copies give the single fit and its standard errors", {
  d <- patients()
  models <- list(
    gaussian = y ~ a + poly(b, 2) + g, binomial = event ~ a + b + g,
    cox = Surv(time, event) ~ a + b + c + strata(g)
  )
  for (family in names(models)) {
    fits <- lapply(list(d, list(d, d, d)), function(data) {
      subshrink(models[[family]], data, family = family, keep = "a", cv = 3, lambda = 0.1, seed = 1)
    })
    same <- function(f) expect_equal(f(fits[[2]]), f(fits[[1]]), tolerance = 1e-4)
    lapply(list(coef, nobs, fitted, residuals, predict, logLik, function(fit) fit$tuning), same)
    same(function(fit) effects(fit, seed = 1)$table[1:3])
  }
  same(function(fit) predict_survival(fit, times = 2))
})

test_that("a refit is pooled as mice pools it", {
  imp <- imputed()
  cases <- list(
    gaussian = list(y ~ a + g, with(imp, lm(y ~ a + g))),
    binomial = list(event ~ a + g, with(imp, glm(event ~ a + g, binomial))),
    cox = list(
      Surv(time, event) ~ a + g, with(imp, survival::coxph(survival::Surv(time, event) ~ a + g))
    )
  )
  for (family in names(cases)) {
    fit <- subshrink(cases[[family]][[1]], imp, family = family, k = 3, penalty = "none")
    expect_warning(pooled <- refit(fit), "too optimistic")
    theirs <- mice::pool(cases[[family]][[2]])
    table <- cbind(summary(theirs), fmi = theirs$pooled$fmi)
    shared <- c("estimate", "std.error", "p.value", "df", "fmi")
    expect_equal(pooled$table[shared], table[shared], tolerance = 1e-6, ignore_attr = TRUE)
  }
  expect_output(print(pooled), "3 imputations are pooled")
  expect_equal(confint(pooled)[, 1], pooled$table$conf.low, ignore_attr = TRUE)
})

test_that("the fit is least squares on the stacked rows, and predicts their mean", {
  imp <- imputed()
  fit <- subshrink(y ~ a + b, imp, k = 2, penalty = "none")
  expect_equal(coef(fit), coef(lm(y ~ a + b, mice::complete(imp, "long"))))
  expect_equal(nobs(fit), 120)
  fit <- subshrink(event ~ a + b, imp, family = "binomial", k = 2, lambda = 0.1, keep = "a")
  each <- sapply(mice::complete(imp, "all"), function(d) predict(fit, d, type = "response"))
  expect_equal(predict(fit, imp, type = "response"), rowMeans(each))
  expect_equal(fitted(fit), rowMeans(each))
  expect_equal(nrow(assess(fit, cv = 3)$predictions), 120)
  expect_lt(effects(fit)$df, Inf)
  expect_error(inference(fit), "not available with imputations")
  path <- subshrink_path(y ~ a + b, imp, k_max = 2, penalty = "none")
  expect_equal(fitted(path, k = 2), predict(path, imp, k = 2))
  expect_equal(fitted(path, k = 2) + residuals(path, k = 2), imp$data$y, ignore_attr = TRUE)
})

test_that("an error names what differs between imputations", {
  d <- patients()
  fit <- function(other) subshrink(y ~ a + b, list(d, other), k = 1, lambda = 0)
  expect_error(fit(d[-1, ]), "Imputation 2 has 119 rows, but the first has 120")
  expect_error(fit(d[-3]), "Imputation 2 lacks .c.")
  expect_error(fit(d[120:1, ]), "has the row .120. where the first has .1.")
  expect_error(fit(transform(d, a = replace(a, 1, NA))), "which rows can be used.*a")
})

test_that("R and Python agree on imputations", {
  imp <- imputed()
  frames <- unname(unclass(mice::complete(imp, "all")))
  fit <- subshrink(event ~ a + b + c + g, frames, family = "binomial", keep = "a", cv = 3, seed = 1)
  python <- reticulate::import("pysubshrink")
  model <- python$subshrink("event ~ a + b + c + g", frames, family = "binomial", keep = "a")
  theirs <- model$fit(cv = 3L, seed = 1L)
  expect_equal(as.vector(predict(fit, frames)), as.vector(theirs$predict(frames, which = "linear")))
  expect_equal(
    unlist(effects(fit, seed = 1)$table[-1]),
    unlist(theirs$effects(seed = 1L)$summary_frame()[1:5]),
    ignore_attr = TRUE
  )
})
