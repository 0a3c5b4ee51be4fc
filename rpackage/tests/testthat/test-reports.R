test_that("a logistic summary has glm's odds ratios, and the AUC of the fit's own folds", {
  data <- transform(infert, case = factor(case, labels = c("control", "ill")))
  folds <- rep_len(1:3, nrow(data))
  fit <- subshrink(case ~ age + spontaneous, data, family = "binomial", k = 2, lambdas = 0,
                   foldid = folds)
  truth <- glm(case ~ age + spontaneous, binomial, data)
  expect_equal(coef(summary(fit))[-1, "Odds ratio"], exp(coef(truth))[-1], tolerance = 1e-6)
  eta <- unsplit(lapply(1:3, function(fold) {
    predict(update(truth, data = data[folds != fold, ]), data[folds == fold, ])
  }), folds)
  ill <- data$case == "ill"
  together <- outer(folds[ill], folds[!ill], "==")
  auc <- mean((sign(outer(eta[ill], eta[!ill], "-"))[together] + 1) / 2)
  expect_match(printed(summary(fit)), sprintf("Held-out AUC: %.3f (optimistic)", auc), fixed = TRUE)
  expect_match(printed(summary(fit)), "Event: \\S+ = ill .*Events: 83")
  expect_no_match(printed(summary(fit)), "MSE|R-squared|least squares")
})

test_that("a summary counts trials, names separation, and notes a two-valued response", {
  fit <- subshrink(cbind(ncases, ncontrols) ~ agegp, esoph, family = "binomial", k = 1, lambda = 1)
  trials <- sum(esoph$ncases, esoph$ncontrols)
  expect_match(printed(summary(fit)), paste("Trials:", trials, "Successes: 200"))
  expect_warning(
    fit <- subshrink(I(wt > 3) ~ wt, mtcars, family = "binomial", penalty = "none", k = 1),
    "separation"
  )
  expect_match(printed(summary(fit)), "Separation by wt")
  expect_match(printed(summary(subshrink(am ~ wt, mtcars, k = 1, lambda = 0))), "binomial")
  expect_no_match(printed(summary(subshrink(mpg ~ wt, mtcars, k = 1, lambda = 0))), "binomial")
})

test_that("each family draws the plots that suit it, and refuses the others by name", {
  withr::local_pdf(NULL)
  x <- as.matrix(mtcars[c("wt", "qsec", "drat")])
  responses <- list(
    binomial = mtcars$am, poisson = mtcars$carb, negative_binomial = mtcars$hp,
    gamma = mtcars$mpg, cox = cbind(mtcars$mpg, mtcars$vs)
  )
  for (family in names(responses)) {
    fit <- subshrink(x, responses[[family]], family = family, n_lambda = 3, cv = 3, seed = 1)
    own <- switch(family, binomial = c("calibration", "roc"), cox = "survival", "calibration")
    for (which in c("tuning", "surface", "path_k", "r", own)) {
      expect_silent(plot(fit, which))
    }
    for (which in setdiff(c("calibration", "roc", "survival"), own)) {
      expect_error(plot(fit, which), paste0("not available for family = .", family))
    }
    expect_match(printed(summary(fit)), "ratio Standardized.*error \\(deviance\\)")
  }
})

test_that("the ROC curve has the area that the summary states", {
  fit <- subshrink(case ~ age + induced + spontaneous, infert, family = "binomial", n_lambda = 3)
  expect_equal(held_out_curve(fit, "roc")$area, fit$tuned_by$ranking)
})
