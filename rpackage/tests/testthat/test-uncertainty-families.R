counted <- function(n) {
  data <- data.frame(a = rnorm(n), b = rnorm(n), site = gl(2, 1, n), years = runif(n, 1, 3))
  mean <- exp(0.5 + data$a)
  transform(data,
    count = rpois(n, mean * data$years), spread = rnbinom(n, size = 1, mu = 5 * mean),
    amount = rgamma(n, 3, 3 / mean), sick = factor(runif(n) < plogis(2 * data$a)),
    time = rexp(n, mean), status = runif(n) < 0.8
  )
}
rows <- withr::with_seed(1, counted(300))
formulas <- list(
  binomial = sick ~ a + b, poisson = count ~ a + b + offset(log(years)),
  negative_binomial = spread ~ a + b, gamma = amount ~ a + b,
  cox = Surv(time, status) ~ a + b + strata(site)
)
fit_as <- function(family, formula = formulas[[family]]) {
  subshrink(formula, rows, family = family, penalty = "ridge", k = 1, lambda = 0.001)
}

test_that("every family finds the signal, and gives it as a ratio", {
  for (family in names(formulas)) {
    fit <- fit_as(family)
    expect_equal(tidy(stability(fit, n_subsamples = 4, seed = 1))$frequency, c(1, 0))
    tests <- inference(fit, n_splits = 5, seed = 1)
    table <- tidy(tests)
    expect_equal(table$p.value < 0.05, c(TRUE, FALSE))
    expect_lt(abs(table$estimate[1] - coef(fit)[["a"]]), 0.3)
    expect_equal(tidy(tests, exponentiate = TRUE)$conf.low, exp(table$conf.low))
    expect_output(print(tests), family_of(fit)$ratio)
  }
  tests <- inference(fit_as("gaussian", amount ~ a + b), n_splits = 2)
  expect_error(tidy(tests, exponentiate = TRUE), "no ratios")
})

test_that("overdispersed counts are named", {
  fit <- fit_as("poisson", spread ~ a + b)
  expect_warning(inference(fit, n_splits = 3, seed = 1), "overdispersed.*negative_binomial")
})

test_that("intervals for counts and amounts cover, and widen with the mean", {
  new <- withr::with_seed(2, counted(2000))
  for (family in c("poisson", "negative_binomial", "gamma")) {
    fit <- fit_as(family)
    y <- new[[all.vars(formulas[[family]])[1]]]
    bounds <- as.data.frame(predict(fit, new, interval = "prediction", level = 0.9))
    expect_lt(abs(mean(bounds$lwr <= y & y <= bounds$upr) - 0.9), 0.05)
    expect_gt(cor(bounds$fit, bounds$upr - bounds$lwr), 0.9)
    expect_gte(min(bounds$lwr), 0)
    expect_equal(all(bounds$upr %% 1 == 0), family != "gamma")
    gap <- predict(fit, transform(new[1:2, ], a = c(NA, a[2])), interval = "pred", level = 0.9)
    expect_equal(unname(gap), unname(rbind(NA, unlist(bounds[2, ]))))
  }
})

test_that("binomial and Cox fits refuse intervals by name", {
  for (family in c("binomial", "cox")) {
    expect_error(predict(fit_as(family), interval = "prediction"), paste0("for.*", family))
  }
})
