skip_if_not_installed("survival")
tumours <- survival::gbsg
tumours$w <- 1 + tumours$pid %% 7 / 3
old <- tumours[1:300, ]
new <- tumours[-(1:300), ]
logistic <- subshrink(status ~ nodes + size + age, old, family = "binomial", k = 2, lambda = 0)
cox <- subshrink(
  survival::Surv(rfstime, status) ~ nodes + size + age, old, family = "cox", k = 2, lambda = 0
)

# The standard error behind an interval for a share, which is symmetric in the log odds.
error_of <- function(row) {
  half <- (qlogis(row$ci_upper) - qlogis(row$ci_lower)) / 2
  half * row$estimate * (1 - row$estimate) / qt(0.975, nrow(new) - 1)
}

test_that("a binary outcome's measures are those of pROC and glm", {
  skip_if_not_installed("pROC")
  assessed <- assess(logistic, new)
  found <- measures(assessed)
  eta <- unname(predict(logistic, new, type = "link"))
  curve <- pROC::roc(new$status, plogis(eta), direction = "<", quiet = TRUE)
  expected <- c(
    curve$auc, mean((new$status - plogis(eta))^2),
    coef(glm(status ~ offset(eta), binomial, new)), coef(glm(status ~ eta, binomial, new))[2],
    sum(new$status) / sum(plogis(eta))
  )
  expect_equal(found$estimate, unname(expected), tolerance = 1e-6)
  expect_equal(error_of(found["auc", ]), sqrt(pROC::var(curve)), tolerance = 0.005)
  table <- at_threshold(assessed, 0.3)
  expect_equal(table$estimate, unname(unlist(pROC::coords(curve, 0.3, ret = rownames(table)))))
  expect_true(all(measures(assessed, level = 0.5)$ci_lower > found$ci_lower))
})

test_that("weighted concordance and slope are those of survival, and so are their errors", {
  found <- measures(assess(cox, new, weights = w))
  new$eta <- predict(cox, new, type = "link")
  refit <- survival::coxph(survival::Surv(rfstime, status) ~ eta, new, weights = w, robust = TRUE)
  ranked <- survival::concordance(
    survival::Surv(rfstime, status) ~ eta, new, weights = w, reverse = TRUE
  )
  expect_equal(found$estimate, unname(c(ranked$concordance, coef(refit))), tolerance = 1e-6)
  expect_equal(error_of(found["concordance", ]), sqrt(ranked$var), tolerance = 0.005)
  expect_equal(unname(unlist(found[2, -1])), c(confint(refit)), tolerance = 0.005)
})

test_that("measures at a horizon are those of riskRegression and survfit", {
  skip_if_not_installed("riskRegression")
  horizon <- min(new$rfstime[new$status == 0 & new$rfstime > 1800]) # a day of censoring
  found <- measures(assess(cox, new, horizon = horizon))
  risk <- c(predict_risk(cox, new, horizon))
  formula <- local({
    Surv <- survival::Surv # nolint: object_name_linter.
    Surv(rfstime, status) ~ 1
  })
  scores <- riskRegression::Score(list(risk), formula, new, times = horizon, null.model = FALSE)
  auc <- scores$AUC$score
  brier <- scores$Brier$score
  expect_equal(found[c("auc", "brier"), "estimate"], c(auc$AUC, brier$Brier))
  expect_equal(error_of(found[c("auc", "brier"), ]), c(auc$se, brier$se), tolerance = 0.01)
  observed <- 1 - summary(survival::survfit(formula, new), horizon)$surv
  expect_equal(found["observed_expected", "estimate"], observed / mean(risk))
})

test_that("an assessment's predictions are drawn, with ggplot2 too", {
  assessed <- assess(cox, new, horizon = 1000)
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  for (kind in c("calibration", "roc", "net_benefit")) {
    expect_identical(plot(assessed, kind), assessed)
  }
  skip_if_not_installed("ggplot2")
  curve <- ggplot2::autoplot(assessed, "roc")$data
  heights <- (curve$true_positive[-1] + utils::head(curve$true_positive, -1)) / 2
  expect_equal(sum(diff(curve$false_positive) * heights), measures(assessed)["auc", "estimate"])
  lines <- ggplot2::layer_data(ggplot2::autoplot(assessed, "net_benefit"))
  events <- 1 - summary(survival::survfit(survival::Surv(rfstime, status) ~ 1, new), 1000)$surv
  expect_equal(sort(lines$y[lines$x == 0]), c(0, events, events))
})

test_that("what cannot be measured is refused with a remedy", {
  assessed <- assess(cox, new)
  expect_error(at_threshold(assessed, 0.2), "Assess again with horizon")
  expect_error(measures(assessed, level = 95), "level must be a number between 0 and 1")
  expect_error(measures(cox), "Call assess() first", fixed = TRUE)
  assessed$held_out <- NULL
  expect_error(measures(assessed), "Call assess() on the fit again", fixed = TRUE)
})
