test_that("an average predicts by its coefficients, and tidies by falling inclusion", {
  averaged <- average(subshrink(mpg ~ ., mtcars, keep = "am", seed = 1))
  expected <- drop(model.matrix(mpg ~ ., mtcars) %*% coef(averaged))
  expect_equal(predict(averaged, mtcars), expected)
  expect_equal(predict(averaged), expected)
  expect_gt(cor(expected, mtcars$mpg), 0.9)
  table <- tidy(averaged)
  expect_false(is.unsorted(-table$inclusion))
  expect_equal(table$estimate, unname(coef(averaged)[table$term]))
  expect_equal(table$inclusion[table$kept], 1)
  expect_output(print(averaged, top = 1), "Ridge on all has weight")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_identical(plot(averaged), averaged)
})

test_that("an average of counts is near glm where rows are many, however it was tuned", {
  set.seed(1)
  rows <- data.frame(a = rnorm(400), b = rnorm(400), c = rnorm(400), time = runif(400, 1, 3))
  rows$y <- rpois(400, rows$time * exp(rows$a - rows$b / 2))
  formula <- y ~ a + b + c + offset(log(time))
  expected <- fitted(glm(y ~ a + b + offset(log(time)), poisson, rows))
  for (how in list(list(), list(select = "bic"), list(k = 2, lambda = 0.01))) {
    fit <- do.call(subshrink, c(list(formula, rows, family = "poisson", seed = 1), how))
    expect_equal(predict(average(fit), rows, type = "response"), expected, tolerance = 0.05)
  }
})

test_that("an average of Cox models has no intercept, and is near coxph", {
  skip_if_not_installed("survival")
  formula <- survival::Surv(time, status) ~ karno + age
  averaged <- average(subshrink(formula, survival::veteran, family = "cox", seed = 1))
  expect_named(coef(averaged), c("karno", "age"))
  expected <- coef(survival::coxph(formula, survival::veteran))
  expect_equal(coef(averaged)[["karno"]] / expected[["karno"]], 1, tolerance = 0.25)
})
