cox_fit <- function(formula, data = survival::veteran, ...) {
  environment(formula) <- list2env(list(Surv = survival::Surv, strata = survival::strata))
  subshrink(formula, data, family = "cox", ...)
}

test_that("the risks of a fit and of its average are those of survfit at their coefficients", {
  skip_if_not_installed("survival")
  veteran <- survival::veteran
  fit <- cox_fit(Surv(time, status) ~ age + karno + diagtime + strata(trt), k = 1, lambda = 1)
  averaged <- average(fit)
  for (model in list(fit, averaged)) {
    plain <- survival::coxph(formula(fit), veteran, init = coef(model), iter.max = 0, model = TRUE)
    rows <- veteran[c(1, 100), ]
    truth <- summary(survival::survfit(plain, rows), times = c(30, 90))$surv
    expect_equal(c(t(predict_survival(model, rows, c(30, 90)))), truth)
    expect_equal(c(t(predict_risk(model, rows, c(30, 90)))), 1 - truth)
    expect_equal(predict_risk(model, times = 30), predict_risk(model, veteran, 30))
  }
  averaged$likelihood <- NULL
  expect_error(predict_risk(averaged, rows, 30), "Call average() on the fit again", fixed = TRUE)
})
