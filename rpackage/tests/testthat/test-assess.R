cars <- mtcars[c("mpg", "wt", "hp", "am")]
fit <- subshrink(mpg ~ wt + hp, cars, k = 2, penalty = "none", seed = 1)

test_that("with nothing to select, each fold is predicted as lm predicts it", {
  found <- assess(fit, cv = 4, seed = 1)
  held <- found$predictions
  expect_equal(rownames(held), rownames(cars))
  for (fold in 1:4) {
    test <- held$fold == fold
    expected <- predict(lm(mpg ~ wt + hp, cars[!test, ]), cars[test, ])
    expect_equal(held$model[test], unname(expected))
  }
  table <- tidy(found)
  expect_equal(table$predictor, c("model", "null"))
  expect_equal(table$error, unname(colMeans((cars$mpg - held[c("model", "null")])^2)))
  expect_equal(found$differences["null", "difference"], -diff(table$error))
  expect_output(print(found), "below the null model's")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_identical(plot(found), found)
})

test_that("intervals rest on the latest assessment, whatever other fits do", {
  other <- subshrink(mpg ~ wt + hp, cars, k = 1, penalty = "none")
  for (seed in 1:2) {
    errors <- abs(cars$mpg - assess(fit, cv = 4, seed = seed)$predictions$model)
    assess(other, cv = 2)
    bounds <- predict(fit, cars[1, ], interval = "prediction", level = 0.9)
    expect_equal(bounds[, "upr"] - bounds[, "fit"], sort(errors)[30], ignore_attr = TRUE)
  }
})

test_that("a logistic fit has the AUC and Brier score of its held-out rows", {
  logistic <- subshrink(
    am ~ wt + hp, cars, family = "binomial", k = 1, lambda = 0.1, weights = rep(0:1, c(1, 31))
  )
  found <- assess(logistic, cv = 3, seed = 1)
  expect_true(is.na(found$predictions$fold[1]))
  held <- found$predictions[-1, ]
  by_class <- split(held$model, held$observed)
  expect_equal(found$table["model", "brier"], mean((held$observed - held$model)^2))
  signs <- sign(outer(by_class[["1"]], by_class[["0"]], "-"))
  folds <- split(held$fold, held$observed)
  together <- outer(folds[["1"]], folds[["0"]], "==")
  expect_equal(found$table["model", "auc"], mean(signs[together] + 1) / 2)
})

test_that("bad options are refused by name", {
  expect_error(assess(fit, cv = 1), "cv")
  expect_error(assess(fit, average = NA), "average must be TRUE or FALSE")
  expect_error(assess(fit, nfolds = 3), "Did you mean cv")
})

test_that("the average's row gives the price of a single model", {
  tuned <- subshrink(mpg ~ ., cars, n_lambda = 3, cv = 3, seed = 1)
  found <- assess(tuned, average = TRUE, cv = 3, seed = 1)
  errors <- colMeans((cars$mpg - found$predictions[c("model", "average")])^2)
  expect_equal(found$differences["average", "ratio"], errors[[1]] / errors[[2]])
  expect_equal(tidy(found)$predictor, c("model", "null", "average"))
})
