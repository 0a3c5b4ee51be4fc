refused <- function(code, words) expect_error(code, words, fixed = TRUE, class = "subshrink_error")

test_that("an identifier under the dot is named, and the remedies work", {
  data <- cbind(mtcars, "the car" = rownames(mtcars))
  refused(subshrink(mpg ~ ., data), "\"the car\" looks like an identifier")
  expect_length(coef(subshrink(mpg ~ . - `the car`, data, k = 1, lambda = 0)), 11)
  expect_length(coef(subshrink(mpg ~ . + `the car`, data, k = 1, lambda = 0)), 42)
})

test_that("missing values that remove most rows, or all, are traced to their columns", {
  for (p in c(5, 150)) {
    data <- noise_frame(30, p)
    data$V3[1:20] <- NA
    words <- "remove 20 of the 30 rows. They are in \"V3\" (20)"
    expect_warning(fit <- subshrink(V1 ~ ., data, k = 1, lambda = 0), words, fixed = TRUE)
    expect_output(print(summary(fit)), "missing values in: V3 (20)", fixed = TRUE)
    data$V2[21:30] <- NA
    words <- "all 30 rows. They are in \"V3\" (20), \"V2\" (10)"
    refused(subshrink(V1 ~ ., data), words)
    refused(subshrink(data[-1], data$V1), words)
  }
})

test_that("duplicate names are refused where the model would use them", {
  data <- cbind(mtcars, wt = 1:32)
  refused(subshrink(mpg ~ ., data), "named \"wt\"")
  refused(subshrink(mpg ~ log(wt), data), "named \"wt\"")
  refused(subshrink(as.matrix(data), data$mpg), "named \"wt\"")
  expect_equal(subshrink(mpg ~ hp, data, k = 1, lambda = 0)$selected, "hp")
})

test_that("a design too large for memory is refused with its size", {
  data <- data.frame(y = 1:1e5, a = gl(2000, 50), b = gl(2000, 1, 1e5))
  refused(subshrink(y ~ a * b, data), "100,000 rows and 3,999,999 columns, which is 3,200 GB")
})

test_that("bad weights, keep and groups are refused", {
  refused(subshrink(mpg ~ wt, mtcars, weights = -hp), "0 or more")
  refused(subshrink(mpg ~ wt, mtcars, weights = 0 * hp), "not all 0")
  refused(subshrink(mpg ~ wt, mtcars, weights = "hp"), "without quotes")
  refused(subshrink(mpg ~ wt, mtcars, weights = 1:3), "(weights)")
  refused(subshrink(mpg ~ wt + hp, mtcars, keep = "wtt"), "The nearest is \"wt\"")
  refused(subshrink(mpg ~ wt + hp, mtcars, keep = mpg ~ wt), "one-sided")
  refused(subshrink(mpg ~ wt + hp, mtcars, keep = 3), "from 1 to 2")
  refused(subshrink(mpg ~ wt + hp, mtcars, groups = 1:3), "each of the 2 columns")
  refused(subshrink(mpg ~ wt + hp, mtcars, groups = c(1, NA)), "missing labels")
  refused(subshrink(mtcars[-1], mtcars$mpg, groups = "terms"), "needs a formula")
  refused(sigma(subshrink(mpg ~ wt, mtcars, k = 1, lambda = 0)), "no honest estimate")
})
