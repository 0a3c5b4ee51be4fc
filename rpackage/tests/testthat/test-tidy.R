test_that("tidy() gives no ratio for a spline's columns, in a fit or a path", {
  formula <- carb ~ splines::ns(wt, 2) + am
  truth <- unname(coef(glm(formula, poisson, mtcars)))
  ratios <- replace(exp(truth), 2:3, NA)
  fit <- subshrink(formula, mtcars, family = poisson, k = 3, lambda = 0)
  expect_equal(tidy(fit)$estimate, truth, tolerance = 1e-5)
  expect_equal(tidy(fit, exponentiate = TRUE)$estimate, ratios, tolerance = 1e-4)
  path <- subshrink_path(formula, mtcars, family = poisson, k_max = 3, lambdas = 0)
  table <- tidy(path, exponentiate = TRUE)
  expect_equal(table$estimate[table$k == 3], ratios, tolerance = 1e-4)
})
