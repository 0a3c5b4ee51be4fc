motors <- transform(mtcars, cyl = factor(cyl), gear = ordered(gear), am = am == 1)

test_that("transforms, factors and offsets predict on new rows as in lm", {
  degree <- 2
  formulas <- list(
    mpg ~ poly(wt, degree) + scale(hp) + splines::ns(disp, 3),
    log(mpg) ~ cyl * wt + gear + am,
    mpg ~ cyl + wt - 1,
    mpg ~ . - qsec + offset(qsec / 2),
    mpg ~ cyl:wt + I(hp^2)
  )
  for (formula in formulas) {
    fit <- least_squares(formula, motors)
    truth <- lm(formula, motors)
    expect_equal(coef(fit), coef(truth))
    expect_equal(residuals(fit), residuals(truth))
    expect_equal(predict(fit, motors[c(3, 20), ]), predict(truth, motors[c(3, 20), ]))
    expect_equal(predict(fit, motors[5, ]), predict(truth, motors[5, ]))
  }
})

test_that("subset, na.exclude, contrasts and offset act as in lm", {
  motors$wt[2] <- NA
  truth <- lm(
    mpg ~ cyl + wt, motors,
    subset = hp < 200, na.action = na.exclude, contrasts = list(cyl = "contr.sum"), offset = drat
  )
  fit <- eval(as.call(c(least_squares, as.list(truth$call)[-1])))
  expect_equal(coef(fit), coef(truth))
  expect_equal(fitted(fit), fitted(truth))
  expect_equal(residuals(fit), residuals(truth))
  expect_equal(predict(fit), predict(truth))
  expect_equal(predict(fit, motors), predict(truth, motors))
  expect_equal(nobs(fit), nobs(truth))
})

test_that("a dot over many columns means what it does in lm", {
  data <- noise_frame(200, 130)
  names(data)[c(5, 6, 7)] <- c("a b", "if", ".block")
  data$V40 <- gl(4, 1, 200)
  data$V41 <- data$V41 > 0
  data$V42 <- rep(c("u", "v", "w"), length.out = 200)
  data$V60[3] <- NA
  for (formula in list(V1 ~ ., V9 ~ . - V2 + V3:V40 + log(abs(V8)), V1 ~ 0 + .)) {
    fit <- least_squares(formula, data, subset = V100 < 1.5)
    truth <- lm(formula, data, subset = V100 < 1.5)
    expect_equal(coef(fit), coef(truth))
    expect_equal(predict(fit, data[1:4, 130:1]), predict(truth, data[1:4, ]))
  }
})

test_that("a dot covers 19,000 columns, in predict and update too", {
  data <- noise_frame(30, 19000)
  data$y <- 10 * data$V18000 + data$V1
  fit <- subshrink(y ~ ., data, k = 1, lambda = 0)
  expect_equal(fit$selected, "V18000")
  expect_equal(predict(fit, data["V18000"]), fitted(lm(y ~ V18000, data)))
  expect_length(coef(update(fit, . ~ . - V18000)), 19000)
})

test_that("foldid follows the rows through subset and na.action", {
  motors$wt[2] <- NA
  folds <- rep(c("a", "b", "c"), length.out = 32)
  used <- motors$hp < 200 & !is.na(motors$wt)
  fit <- subshrink(mpg ~ wt + hp, motors, subset = hp < 200, foldid = folds, seed = 1)
  truth <- subshrink(mpg ~ wt + hp, motors[used, ], foldid = folds[used], seed = 1)
  expect_equal(fit$tuning, truth$tuning)
  expect_error(update(fit, foldid = folds[used]), "one for each row")
})

test_that("the validation error is that of the predictions", {
  fit <- subshrink(mpg ~ cyl + wt + offset(drat), motors[1:22, ], validation = motors[23:32, ])
  expect_equal(glance(fit)$error, mean((motors$mpg - predict(fit, motors))[23:32]^2))
})

test_that("a prediction is NA only where a needed value is missing", {
  fit <- subshrink(mpg ~ wt + drat + gear, motors, k = 1, lambda = 0)
  new <- data.frame(wt = c(2, NA, 3), drat = NA, gear = "new")
  expect_equal(unname(is.na(predict(fit, new))), c(FALSE, TRUE, FALSE))
  expect_equal(unname(predict(fit, data.frame(wt = NA))), NA_real_)
  expect_length(predict(fit, new[0, ]), 0)
})

test_that("new rows that do not fit the model are refused", {
  fit <- least_squares(mpg ~ wt + cyl, motors)
  wt <- 1
  expect_error(predict(fit, data.frame(cyl = "4")), "no column \"wt\"")
  expect_error(predict(fit, data.frame(wt = 1, cyl = "5")), "new level \"5\"")
  expect_error(predict(fit, data.frame(wt = "1", cyl = "4")), "numeric in the model")
})

test_that("arguments go by name in any order, and variables need no data frame", {
  truth <- coef(subshrink(mpg ~ wt + hp, mtcars, seed = 1))
  expect_equal(coef(subshrink(data = mtcars, seed = 1, formula = mpg ~ wt + hp)), truth)
  expect_equal(coef(subshrink(mtcars, formula = mpg ~ wt + hp, seed = 1)), truth)
  expect_equal(coef(with(mtcars, subshrink(mpg ~ wt + hp, seed = 1))), truth)
})
