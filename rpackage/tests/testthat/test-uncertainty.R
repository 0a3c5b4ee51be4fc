simulated <- function(n) {
  data <- data.frame(a = rnorm(n), b = rnorm(n), c = rnorm(n), f = gl(3, 1, n), o = 9 * rnorm(n))
  transform(data, y = 2 * data$b + 3 * (data$f == 3) + data$o + rnorm(n))
}
set.seed(1)
fit <- subshrink(
  y ~ a + b + c + f + offset(o), simulated(150),
  groups = "terms", keep = ~c, k = 2, n_lambda = 5, cv = 3
)

test_that("stability finds the true terms, and follows set.seed", {
  stable <- stability(fit, n_subsamples = 6)
  table <- tidy(stable)
  expect_equal(table$frequency[match(c("a", "b", "c", "f"), table$term)], c(0, 1, 1, 1))
  expect_equal(table$term[table$kept], "c")
  expect_output(print(stable, top = 3), "Not shown: 1")
  withr::local_pdf(NULL)
  expect_silent(plot(stable, main = "A title"))
  cars <- subshrink(mpg ~ ., mtcars, k = 3, lambda = 1)
  again <- function(seed) withr::with_seed(seed, tidy(stability(cars, n_subsamples = 6)))
  expect_identical(again(1), again(1))
  expect_false(identical(again(1), again(2)))
})

test_that("inference rejects for the true terms alone, and states its assumption", {
  tests <- inference(fit, n_splits = 6, seed = 1)
  table <- tidy(tests)
  truth <- c(0, 2, 0, 0, 3)
  expect_equal(unique(table$group[table$p.value < 0.05]), c("b", "f"))
  expect_true(all(table$conf.low < truth & truth < table$conf.high))
  expect_gt(table$conf.low[2], 1)
  narrow <- tidy(inference(fit, n_splits = 6, seed = 1, level = 0.5))
  expect_gt(narrow$conf.low[2], table$conf.low[2])
  expect_output(print(tests), "assumes")
  expect_error(inference(update(fit, weights = abs(a))), "whole numbers", class = "subshrink_error")
})

test_that("prediction intervals have lm's columns, and cover new rows", {
  new <- withr::with_seed(2, simulated(2000))
  bounds <- predict(fit, new, interval = "prediction", level = 0.9)
  expect_equal(dimnames(bounds), dimnames(predict(lm(y ~ b, new), new, interval = "prediction")))
  expect_equal(bounds[, "fit"], predict(fit, new))
  expect_lt(abs(mean(bounds[, "lwr"] < new$y & new$y < bounds[, "upr"]) - 0.9), 0.06)
  expect_warning(predict(fit, interval = "pred", level = 0.999), "too few rows")
  expect_error(predict(fit, interval = "confidence"), "no confidence interval")
  expect_error(predict(fit, interval = "prediction", level = 90), "between 0 and 1")
})

# Shrinkage this heavy leaves errors far larger than those of the default grid's choice.
test_that("prediction intervals cover when the fit was tuned on lambdas of the user's", {
  old <- released_object("matrix")
  new <- subshrink(old$x, old$y, k = 1, lambdas = c(10, 15), seed = 1)
  set.seed(2)
  x <- matrix(rnorm(4000 * 5), ncol = 5)
  y <- 3 * x[, 1] + rnorm(4000)
  for (tuned in list(new, old, certify(new)$fit, certify(old)$fit)) {
    bounds <- predict(tuned, x, interval = "prediction", level = 0.9)
    expect_lt(abs(mean(bounds[, "lwr"] < y & y < bounds[, "upr"]) - 0.9), 0.07)
  }
})

test_that("stability has Shah and Samworth's threshold, and prints all that is in the fit", {
  fit <- subshrink(mpg ~ ., mtcars, k = 2, penalty = "none")
  stable <- stability(fit, n_subsamples = 10, seed = 1, false_selections = 2)
  table <- tidy(stable, threshold = TRUE)
  expect_equal(2^2 / (10 * (2 * table$threshold[1] - 1)), 2)
  expect_equal(table$stable, table$frequency >= 0.6)
  lines <- capture.output(print(stable, top = 1))
  expect_true(all(with(stable$table, term[selected]) %in% sub(" .*", "", lines)))
  expect_error(stability(fit, n_subsamples = 3, false_selections = 1), "even n_subsamples")
})

test_that("inference prints a row for a factor, and explains an empty result", {
  fit <- subshrink(Sepal.Length ~ ., iris, groups = "terms", k = 4, penalty = "none")
  lines <- capture.output(print(inference(fit, n_splits = 4, seed = 1)))
  expect_length(grep("^Species", lines), 1)
  set.seed(2)
  noise <- data.frame(y = rnorm(40), matrix(rnorm(2000), 40))
  fit <- subshrink(y ~ ., noise, k = 2, penalty = "none")
  lines <- capture.output(print(inference(fit, n_splits = 10, seed = 1)))
  expect_length(grep("yes$", lines), 2)
  expect_match(lines, "No p-value is below 0.05", all = FALSE)
})
