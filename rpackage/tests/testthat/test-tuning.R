rare_table <- function() {
  set.seed(1)
  data <- data.frame(a = rnorm(420), b = rnorm(420), rare = 1:420 <= 3, level = 1:420 > 408)
  data$y <- data$a + 9 * data$rare + 5 * data$level + rnorm(420, sd = 0.3)
  data
}

summary_text <- function(fit) gsub("\\s+", " ", paste(capture.output(summary(fit)), collapse = " "))

test_that("a tuned fit and its proof leave a rare indicator out", {
  fit <- subshrink(y ~ ., rare_table())
  expect_false("rareTRUE" %in% fit$selected)
  expect_equal(fit$indicator_rows, c(levelTRUE = 12))
  expect_match(summary_text(fit), "levelTRUE \\S+ \\S+ 12 .*Left out by min_count = 5: 1 ")
  expect_false("rareTRUE" %in% certify(fit)$fit$selected)
})

test_that("a given k may select a rare indicator, with a warning, unless min_count forbids it", {
  data <- rare_table()
  expect_warning(fit <- subshrink(y ~ ., data, k = 3, lambda = 0), "handful.*rareTRUE")
  expect_match(summary_text(fit), "handful of rows: rareTRUE (3)", fixed = TRUE)
  expect_equal(update(fit, min_count = 4)$selected, c("a", "b", "levelTRUE"))
  path <- subshrink_path(y ~ ., data, k_max = 3, lambdas = 0, min_count = 4)
  expect_equal(summary(path)$selected[4], "a, b, levelTRUE")
  expect_error(subshrink(y ~ ., data, min_count = 0), "min_count")
})

test_that("the summary states repeats, and a lambda at the edge of the user's grid", {
  fit <- subshrink(y ~ ., rare_table(), cv = 3, repeats = 2, lambdas = c(4, 3))
  expect_match(summary_text(fit), "3-fold cross-validation, drawn 2 times")
  expect_match(summary_text(fit), "lambda is the smallest tried")
  expect_error(subshrink(y ~ ., rare_table(), foldid = rep_len(1:3, 420), repeats = 2), "repeats")
})

test_that("the default grid reaches 0, and is still plotted on a logarithmic axis", {
  fit <- subshrink(mpg ~ ., mtcars, k = 2, seed = 1)
  expect_equal(min(fit$tuning$lambda), 0)
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  for (which in c("tuning", "path_lambda")) {
    expect_silent(plot(fit, which = which))
    expect_true(graphics::par("xlog"))
  }
})

test_that("only an overdispersed Poisson fit points to the negative binomial", {
  set.seed(1)
  x <- matrix(rnorm(600), 200)
  mean <- exp(2 + x[, 1] / 2)
  told <- function(y) summary_text(subshrink(x, y, family = "poisson", k = 1, lambda = 0))
  expect_match(told(rpois(200, mean * rexp(200))), "Overdispersion.*negative_binomial")
  expect_no_match(told(rpois(200, mean)), "Overdispersion")
})
