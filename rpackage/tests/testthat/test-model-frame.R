same <- function(ours, truth) expect_equal(ours, truth, tolerance = 1e-6, ignore_attr = TRUE)
no_python <- function(env = parent.frame()) {
  local_mocked_bindings(core = function() stop("Python was called."), .env = env)
}

test_that("the frame, the matrix and the likelihood are lm()'s, though the data have gone", {
  air <- transform(airquality, Month = month.abb[Month], unused = 1)
  formula <- log(Ozone) ~ poly(Wind, 2) + Month * Temp + offset(Day / 100)
  truth <- lm(formula, air, subset = Day > 3, na.action = na.exclude)
  fit <- least_squares(formula, air, subset = Day > 3, na.action = na.exclude)
  used <- air[names(truth$residuals), c("Ozone", "Wind", "Month", "Temp", "Day")]
  new <- air[c(1, 40, 150), ]
  rm(air)
  fit <- unserialize(serialize(fit, NULL))
  no_python()
  expect_equal(model.matrix(fit), model.matrix(truth))
  expect_equal(c(model.frame(fit))[-3], c(model.frame(truth))[-3])
  expect_equal(row.names(model.frame(fit)), row.names(model.frame(truth)))
  same(model.response(model.frame(fit)), log(used$Ozone))
  same(model.matrix(fit, new) %*% coef(fit) + new$Day / 100, predict(truth, new))
  for (measure in list(logLik, AIC, BIC, deviance)) {
    same(measure(fit), measure(truth))
  }
  table <- augment(fit)
  expect_equal(c(table[names(used)]), c(used))
  same(table$.fitted + table$.resid, table[["log(Ozone)"]])
})

test_that("weights count as repeated rows in the likelihood", {
  fit <- least_squares(mpg ~ wt + hp, mtcars, weights = gear)
  truth <- lm(mpg ~ wt + hp, mtcars[rep(1:32, mtcars$gear), ])
  same(c(AIC(fit), BIC(fit), deviance(fit)), c(AIC(truth), BIC(truth), deviance(truth)))
  expect_equal(model.weights(model.frame(fit)), mtcars$gear)
})

test_that("augment() warns of sorted data, and shows a variable that has no column", {
  fit <- least_squares(mpg ~ log(wt), mtcars)
  expect_silent(augment(fit, mtcars))
  expect_warning(augment(fit, mtcars[order(mtcars$wt), ]), "use newdata")
  loose <- least_squares(mtcars$mpg ~ mtcars$wt)
  expect_named(augment(loose), c("mtcars$mpg", "mtcars$wt", ".fitted", ".resid"))
})

test_that("a wide table comes back whole, but is not kept twice", {
  data <- cbind(noise_frame(30, 150), "a b" = gl(2, 15))
  fit <- subshrink(V1 ~ ., data, k = 1, lambda = 0)
  expect_equal(model.frame(fit), data)
  expect_equal(c(augment(fit)[names(data)]), c(data))
  expect_equal(attr(model.matrix(fit), "assign"), 0:150)
  expect_lt(length(unlist(fit$design[c("frame", "originals")])), 100)
})

test_that("matrix fits, paths and the release's objects give what they hold", {
  x <- as.matrix(mtcars[c("wt", "hp")])
  fit <- subshrink(x, mtcars$mpg, offset = mtcars$am, k = 1, lambda = 1)
  path <- subshrink_path(mpg ~ factor(cyl), mtcars, penalty = "none")
  no_python()
  expect_named(model.frame(fit), c("y", "wt", "hp", "(offset)"))
  expect_equal(model.matrix(fit, x[1:2, 2:1]), cbind("(Intercept)" = 1, x[1:2, ]))
  expect_equal(model.matrix(path), model.matrix(mpg ~ factor(cyl), mtcars))
  old <- released_object("formula")
  same(model.matrix(old) %*% coef(old) + mtcars$drat, fitted(old))
  same(deviance(old), sum(mtcars$gear * residuals(old)^2))
  expect_equal(attr(logLik(old), "df"), 6)
  expect_error(model.frame(old), "update", class = "subshrink_error")
  expect_true(all(old$selected %in% names(augment(old))))
  skip_if_not_installed("Matrix")
  expect_s4_class(model.matrix(released_object("sparse")), "dgCMatrix")
  expect_error(model.frame(released_object("sparse")), "dense", class = "subshrink_error")
})

test_that("every family's measures and refit are those of its usual fit", {
  skip_if_not_installed("survival")
  skip_if_not_installed("MASS")
  set.seed(2)
  d <- data.frame(a = rnorm(90), g = gl(3, 30), s = 1:2, o = runif(90), w = sample(3, 90, TRUE))
  d <- transform(d, n = rnbinom(90, 2, mu = exp(1 + a / 2)), t = rexp(90, exp(a / 2)))
  scope <- list2env(list(Surv = survival::Surv, strata = survival::strata))
  cases <- list(
    list("t", "gaussian", lm), list("n > 2", "binomial", glm), list("n", "poisson", glm),
    list("cbind(n, 3)", "binomial", glm), list("t", Gamma("log"), glm),
    list("n", MASS::negative.binomial(2), glm), list("n", "negative_binomial", MASS::glm.nb),
    list("Surv(t, n > 0)", "cox", survival::coxph)
  )
  for (case in cases) {
    is_cox <- identical(case[[2]], "cox")
    formula <- reformulate(c("a", "g", "offset(o)", if (is_cox) "strata(s)"), str2lang(case[[1]]))
    environment(formula) <- scope
    usual <- function(...) {
      family <- if (identical(case[[3]], glm)) list(family = case[[2]])
      do.call(case[[3]], c(list(formula, data = d, ...), family))
    }
    fit <- subshrink(formula, d, family = case[[2]], k = 3, lambda = 0)
    truth <- usual()
    by_trials <- if (startsWith(case[[1]], "cbind")) AIC(truth, k = log(sum(d$n + 3)))
    expect_equal(AIC(fit), AIC(truth), tolerance = 1e-5)
    expect_equal(BIC(fit), c(by_trials, BIC(truth))[1], tolerance = 1e-5)
    expected <- if (is_cox) -2 * truth$loglik[2] else deviance(truth)
    expect_equal(deviance(fit), expected, tolerance = 1e-4)
    same(model.matrix(fit), model.matrix(truth))
    same(model.frame(fit)[[1]], model.frame(truth)[[1]])
    shrunk <- subshrink(formula, d, family = case[[2]], weights = w, k = 3, lambda = 0.05)
    expect_warning(plain <- refit(shrunk), "too optimistic", class = "subshrink_warning")
    truth <- usual(weights = d$w)
    expect_identical(class(plain), class(truth))
    expect_equal(coef(summary(plain)), coef(summary(truth)), tolerance = 1e-6)
  }
  expect_equal(dim(survival::cox.zph(plain)$table), c(3, 3))
})

test_that("a refit takes any name as a name, and can be used as its class is", {
  x <- as.matrix(mtcars[c("wt", "hp", "qsec", "am", "drat")])
  colnames(x) <- c("stop('ran')", ".", "y", "a`b + c", "weight")
  fit <- subshrink(x, mtcars$mpg, weights = mtcars$carb - 1, k = 5, lambda = 1)
  empty <- update(fit, k = 0, intercept = FALSE)
  no_python()
  expect_warning(plain <- refit(fit), "sum of the weights")
  same(coef(plain), coef(lm(mtcars$mpg ~ x, weights = mtcars$carb - 1)))
  expect_length(coef(update(unserialize(serialize(plain, NULL)), . ~ . - y)), 5)
  expect_length(coef(suppressWarnings(refit(empty))), 0)
  old <- released_object("formula")
  plain <- suppressWarnings(refit(old))
  truth <- lm(mpg ~ poly(wt, 2) + hp + qsec + offset(drat), mtcars, weights = gear)
  expect_equal(fitted(plain), fitted(truth))
  new <- cbind(as.data.frame(model.matrix(old, mtcars[1:3, ])), offset = mtcars$drat[1:3])
  expect_equal(predict(plain, new), fitted(truth)[1:3])
})
