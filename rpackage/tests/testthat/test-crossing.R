test_that("integer and logical NA are missing values", {
  x <- cbind(a = c(NA, 2:10), b = c(3L, 1L, 4L, 1L, 5L, 9L, 2L, 6L, 5L, 3L))
  y <- c(2L, NA, 1L, 3L, 2L, 8L, 5L, 9L, 7L, 8L)
  for (predictors in list(x, x > 4)) {
    fit <- subshrink(predictors, y, penalty = "none", k = 2)
    expect_equal(unname(coef(fit)), unname(coef(lm(y ~ I(predictors + 0)))))
    expect_equal(is.na(predict(fit, predictors)), c(TRUE, logical(9)))
  }
})

test_that("one column, one lambda, and one selected variable or none all cross", {
  fit <- subshrink(mtcars$wt, mtcars$mpg, lambdas = 0, k_max = 1)
  expect_equal(unname(coef(fit)), unname(coef(lm(mpg ~ wt, mtcars))))
  expect_named(coef(fit), c("(Intercept)", "x1"))
  expect_length(predict(fit, c(2, 3)), 2)
  expect_true(certify(fit)$optimal)
  empty <- subshrink(mpg ~ ., mtcars, k = 0, lambda = 1)
  expect_identical(empty$selected, character())
  expect_equal(unname(predict(empty, mtcars[1:2, ])), rep(mean(mtcars$mpg), 2))
  expect_true(certify(empty)$optimal)
  expect_output(print(summary(update(empty, intercept = FALSE))), "0 of 10")
  path <- subshrink_path(mpg ~ wt, mtcars, penalty = "none", k_max = 0)
  expect_equal(unname(coef(path)), c(mean(mtcars$mpg), 0))
  one_row <- subshrink(mpg ~ wt, mtcars[-1, ], validation = mtcars[1, ])
  expect_equal(one_row$tuned_by$count, 1)
})

test_that("tibbles and names outside ASCII are kept", {
  skip_if_not(l10n_info()$`UTF-8`, "the locale is not UTF-8")
  data <- as_tidy(setNames(mtcars[c(1, 6, 4)], c("y", "gr\u00f6\u00dfe", "\u9a6c \u529b")))
  expect_equal(coef(least_squares(y ~ ., data)), coef(lm(y ~ ., data)))
  fit <- subshrink(data[-1], data$y, penalty = "none", k = 2)
  expect_equal(fit$selected, names(data)[-1])
  expect_equal(unname(predict(fit, data[3:1])), unname(fitted(lm(y ~ ., data))))
})

test_that("a matrix's offset and validation rows are used", {
  x <- as.matrix(mtcars[c("wt", "hp")])
  held <- list(x = x[1:9, 2:1], y = mtcars$mpg[1:9], offset = mtcars$drat[1:9])
  fit <- subshrink(x, mtcars$mpg, offset = mtcars$drat, validation = held)
  errors <- held$y - predict(fit, held$x, newoffset = held$offset)
  expect_equal(glance(fit)$error, mean(errors^2))
  expect_error(predict(fit, x), "newoffset")
})
