kept_all <- function(formula, data, ...) {
  keep <- setdiff(attr(terms(formula), "term.labels"), "strata(sex)")
  effects(subshrink(formula, data, keep = keep, k = 0, lambda = 0, ...))
}

hc3 <- function(model) {
  moves <- (model.matrix(model) * residuals(model, "response")) %*% summary(model)$cov.unscaled
  unname(sqrt(colSums((moves / (1 - hatvalues(model)))^2))[-1])
}

test_that("with nothing to select, effects are those of lm and glm with HC3 errors", {
  truth <- lm(mpg ~ wt + hp, mtcars)
  found <- tidy(kept_all(mpg ~ wt + hp, mtcars))
  expect_equal(found$term, c("wt", "hp"))
  expect_equal(found$std.error, hc3(truth))
  expect_equal(found$conf.low, unname(coef(truth)[-1]) - qt(0.975, 29) * hc3(truth))

  truth <- glm(breaks ~ wool + tension, poisson, warpbreaks, epsilon = 1e-13)
  found <- kept_all(breaks ~ wool + tension, warpbreaks, family = "poisson")
  expect_equal(tidy(found)$std.error, hc3(truth), tolerance = 1e-5)
  expect_equal(tidy(found, exponentiate = TRUE)$estimate, unname(exp(coef(truth)[-1])))
  expect_output(print(found), "rate ratio")
  withr::local_pdf(NULL)
  plot(found)
  expect_true(par("xlog"))
})

test_that("a Cox model has the robust errors of coxph, with the factor of HC1", {
  skip_if_not_installed("survival")
  withr::local_package("survival")
  rows <- na.omit(lung[c("time", "status", "age", "ph.ecog", "sex")])
  formula <- Surv(time, status) ~ age + ph.ecog + strata(sex)
  truth <- coxph(formula, rows, robust = TRUE)
  found <- tidy(kept_all(formula, rows, family = "cox"))
  expect_equal(found$estimate, unname(coef(truth)), tolerance = 1e-6)
  variances <- unname(diag(vcov(truth))) * nrow(rows) / (nrow(rows) - 2)
  expect_equal(found$std.error, sqrt(variances), tolerance = 1e-6)
})

test_that("effects names what it adjusts for, and needs a kept column", {
  found <- effects(subshrink(Fertility ~ ., swiss, keep = "Education", k = 0, lambda = 0))
  expect_true(found$adjustment$for_kept[found$adjustment$term == "Examination"])
  truth <- lm(reformulate(c("Education", found$adjustment$term), "Fertility"), swiss)
  expect_equal(tidy(found)$estimate, coef(truth)[["Education"]])
  expect_output(print(found), "Selected for a kept column: .*Examination")
  expect_error(tidy(found, exponentiate = TRUE), "no ratios")
  expect_error(effects(subshrink(mpg ~ ., mtcars, k = 1, lambda = 0)), "keeps none")
})
