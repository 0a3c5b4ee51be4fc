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

zph_of <- function(fit, data, ...) {
  plain <- do.call(survival::coxph, list(formula(fit), data, ..., model = TRUE, eps = 1e-11))
  unname(survival::cox.zph(plain)$table)
}

test_that("check_hazards is cox.zph of the unshrunk model", {
  skip_if_not_installed("survival")
  data <- transform(survival::veteran, time = ceiling(time / 20), year = 1e6 + diagtime)
  data$w <- rep_len(c(1, 2, 3), nrow(data))
  formula <- Surv(time, status) ~ splines::ns(karno, 3) + celltype + year + strata(trt) +
    offset(age / 50)
  for (ties in c("efron", "breslow")) {
    fit <- cox_fit(formula, data, ties = ties, k = 7, lambda = 0.5)
    found <- check_hazards(fit)
    expect_equal(rownames(found), c("splines::ns(karno, 3)", "celltype", "year", "GLOBAL"))
    expect_equal(unname(as.matrix(found)), zph_of(fit, data, ties = ties), tolerance = 1e-6)
    fit <- subshrink(formula(fit), data,
      family = "cox", weights = w, weight_type = "frequency", ties = ties, k = 7, penalty = "none"
    )
    truth <- zph_of(fit, data, ties = ties, weights = data$w)
    expect_equal(unname(as.matrix(check_hazards(fit))), truth, tolerance = 1e-6)
  }
  expect_error(check_hazards(subshrink(mpg ~ wt, mtcars, k = 1, lambda = 1)), "has no hazards")
})

test_that("the tests of imputations are pooled by the rule D2", {
  skip_if_not_installed("survival")
  skip_if_not_installed("mice") # which brings mitml
  frames <- lapply(1:3, function(i) within(survival::veteran, karno[1:20] <- sample(karno, 20)))
  fit <- cox_fit(Surv(time, status) ~ karno + celltype, frames, k = 4, lambda = 0.5)
  each <- sapply(frames, function(frame) zph_of(fit, frame)[3, 1])
  truth <- utils::getFromNamespace(".D2", "mitml")(each, 4)
  p <- pf(truth$F, truth$k, truth$v, lower.tail = FALSE)
  found <- unlist(check_hazards(fit)["GLOBAL", ])
  expect_equal(found, c(chisq = 4 * truth$F, df = 4, p = p), tolerance = 1e-6)
})
