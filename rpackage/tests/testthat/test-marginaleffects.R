for (package in c("marginaleffects", "modelsummary", "broom", "MASS", "survival")) {
  skip_if_not_installed(package)
}

births <- transform(MASS::birthwt, race = factor(race), count = 1 + ftv)
whole <- function(...) subshrink(..., k = 9, lambda = 0)

same_estimates <- function(method, fit, truth, ...) {
  found <- expect_silent(method(fit, ...))
  expect_equal(found$estimate, method(truth, ..., vcov = FALSE)$estimate, tolerance = 1e-4)
  expect_false(any(c("std.error", "p.value", "conf.low") %in% names(found)))
}

test_that("marginal effects are those of glm(), with splines, offsets and weights", {
  formula <- low ~ splines::ns(age, 2) + log(lwt) + race
  fit <- subshrink(formula, births, family = binomial, weights = count, k = 5, lambda = 0)
  truth <- glm(formula, binomial, births, weights = count)
  same_estimates(marginaleffects::avg_slopes, fit, truth, wts = "count")
  formula <- ftv ~ age + smoke + offset(log(lwt))
  fit <- whole(formula, births, family = poisson)
  truth <- glm(formula, poisson, births)
  same_estimates(marginaleffects::predictions, fit, truth, type = "link")
  expect_error(marginaleffects::avg_slopes(fit, vcov = "HC3"), "would ignore the selection")
})

test_that("a Cox fit gives survival at each row's time, and ratios far from 0", {
  strata <- survival::strata
  rows <- transform(survival::veteran, age = age + 1e6)
  formula <- survival::Surv(time, status) ~ age + karno + strata(trt)
  fit <- whole(formula, rows, family = "cox")
  truth <- survival::coxph(formula, rows)
  found <- marginaleffects::predictions(fit, type = "survival")
  expect_equal(found$estimate, unname(predict(truth, rows, type = "survival")), tolerance = 1e-5)
  ratios <- marginaleffects::avg_comparisons(fit, comparison = "ratio")
  expect_equal(ratios$estimate, unname(exp(coef(truth))), tolerance = 1e-6)
})

test_that("slopes are for the selected variables, also of a matrix with no names and with gaps", {
  x <- unname(as.matrix(airquality[-4]))
  fits <- list(
    subshrink(Temp ~ ., na.omit(airquality), k = 2, lambda = 1),
    subshrink(x, airquality$Temp, k = 2, lambda = 1, missing = "impute")
  )
  for (fit in fits) {
    found <- marginaleffects::avg_slopes(fit)
    expect_setequal(found$term, fit$selected)
    expect_equal(found$estimate, unname(coef(fit)[found$term]), tolerance = 1e-6)
  }
})

test_that("imputations need newdata", {
  fit <- whole(mpg ~ wt + hp, list(mtcars, transform(mtcars, hp = replace(hp, 1, 90))))
  expect_error(marginaleffects::predictions(fit, newdata = "mean"), "Give newdata")
  found <- marginaleffects::predictions(fit, newdata = mtcars)
  expect_equal(found$estimate, unname(predict(fit, mtcars)))
})

test_that("marginaleffects' resampling selects afresh", {
  fit <- subshrink(mpg ~ wt + hp, mtcars, k = 1, lambda = 0)
  slopes <- marginaleffects::avg_slopes(fit, variables = c("hp", "wt"))
  again <- marginaleffects::refit(slopes, data = transform(mtcars, mpg = mpg + hp))
  expect_identical(c(slopes$estimate, again$estimate) != 0, c(FALSE, TRUE, TRUE, FALSE))
})

test_that("modelsummary shows the selected coefficients of each family, and no standard errors", {
  one <- function(formula, family) subshrink(formula, births, family = family, k = 1, lambda = 0.1)
  fits <- list(
    a = one(bwt ~ age + lwt, "gaussian"), b = one(low ~ age + lwt, "binomial"),
    c = one(ftv ~ age + lwt, "negative_binomial"),
    d = one(survival::Surv(bwt, smoke) ~ age + lwt, "cox")
  )
  table <- expect_no_warning(modelsummary::modelsummary(fits, output = "data.frame", fmt = 6))
  rows <- table[table$part == "estimates", ]
  expect_setequal(rows$statistic, "estimate")
  for (name in names(fits)) {
    values <- coef(fits[[name]])[rows$term]
    expect_equal(as.numeric(rows[[name]]), unname(round(replace(values, values == 0, NA), 6)))
  }
  expect_false("objective" %in% table$term)
})

test_that("modelsummary shows the intervals of inference()", {
  tests <- inference(subshrink(mpg ~ wt + hp, mtcars, k = 1, lambda = 0), n_splits = 2)
  table <- expect_no_warning(
    modelsummary::modelsummary(tests, output = "data.frame", estimate = "conf.low", fmt = 6)
  )
  expect_equal(as.numeric(table[1, 4]), round(tidy(tests)$conf.low[1], 6))
})

test_that("classes that the user has declared to marginaleffects stay declared", {
  withr::local_options(marginaleffects_model_classes = "theirs")
  declare_to_marginaleffects()
  expect_identical(getOption("marginaleffects_model_classes"), c("theirs", "subshrink"))
})
