skip_if_not_installed("survival")
skip_if_not_installed("MASS")

set.seed(1)
d <- data.frame(
  a = rnorm(120), b = runif(120), g = sample(c("p", "q", "r"), 120, TRUE),
  site = sample(c("north", "south"), 120, TRUE), w = sample(3, 120, TRUE), size = runif(120, 1, 3)
)
d <- within(d, {
  sick <- factor(ifelse(runif(120) < plogis(a), "yes", "no"))
  hits <- rbinom(120, 5, plogis(a))
  count <- rnbinom(120, size = 2, mu = size * exp(1 + a / 2))
  cost <- rgamma(120, 3) * exp(a / 2)
  time <- ceiling(8 * rexp(120, exp(a / 2)))
  status <- rbinom(120, 1, 0.7)
})
d$b[3] <- NA
x <- as.matrix(d[c("a", "b", "size")])
Surv <- survival::Surv # nolint: object_name_linter.
strata <- survival::strata
tight <- glm.control(1e-14, 100)
near <- function(ours, truth) expect_equal(ours, truth, tolerance = 1e-6, ignore_attr = TRUE)
refused <- function(code, text) expect_error(code, text, class = "subshrink_error")

test_that("unshrunk fits equal glm(), with weights, offsets and missing values", {
  cases <- list(
    list(sick ~ a + b + g, binomial()), list(cbind(hits, 5 - hits) ~ a + b + g, binomial),
    list(count ~ a + b + g + offset(log(size)), "poisson"), list(cost ~ a + b + g, Gamma("log")),
    list(count ~ a + b + g, MASS::negative.binomial(1.234567))
  )
  for (case in cases) {
    fit <- subshrink(case[[1]], d,
      family = case[[2]], weights = w, na.action = na.exclude, penalty = "none", k = 9
    )
    truth <- glm(case[[1]], case[[2]], d, weights = w, na.action = na.exclude, control = tight)
    expect_equal(coef(fit), coef(truth), tolerance = 1e-6)
    near(fitted(fit), fitted(truth))
    near(predict(fit, d), predict(truth, d))
    near(predict(fit, d, type = "response"), predict(truth, d, type = "response"))
    near(residuals(fit), residuals(truth))
    for (type in c("pearson", "working", "response")) {
      near(residuals(fit, type = type), residuals(truth, type))
    }
    measures <- glance(fit)
    near(c(measures$deviance, measures$null.deviance), c(deviance(truth), truth$null.deviance))
    near(c(measures$logLik, measures$AIC), c(logLik(truth), AIC(truth)))
    near(tidy(fit, exponentiate = TRUE)$estimate, exp(coef(truth)))
    near(augment(fit, d)$.resid, residuals(truth))
    new <- augment(fit, newdata = d, type.predict = "response")
    near(new$.fitted, fitted(truth))
    expect_equal(nrow(augment(fit, newdata = d[0, ])), 0)
    near(new$.resid * sqrt(d$w), residuals(truth))
  }
})

test_that("theta is estimated as glm.nb() does, and least squares has lm()'s likelihood", {
  fit <- subshrink(count ~ a + g, d, family = "negative_binomial", penalty = "none", k = 3)
  truth <- MASS::glm.nb(count ~ a + g, d, control = glm.control(1e-12, 100))
  near(coef(fit), coef(truth))
  near(1 / fit$likelihood$dispersion, truth$theta)
  near(c(AIC(fit), BIC(fit)), c(AIC(truth), BIC(truth)))
  near(residuals(fit), residuals(truth))
  near(BIC(least_squares(cost ~ a + g, d)), BIC(lm(cost ~ a + g, d)))
})

test_that("unshrunk Cox fits equal coxph() and survfit()", {
  formula <- Surv(time, status) ~ a + b + g + strata(site) + offset(log(size))
  for (ties in c("efron", "breslow")) {
    fit <- subshrink(formula, d, family = "cox", ties = ties, weights = w, penalty = "none", k = 9)
    truth <- survival::coxph(formula, d, ties = ties, weights = w, model = TRUE)
    expect_equal(coef(fit), coef(truth), tolerance = 1e-6)
    near(c(logLik(fit), AIC(fit)), c(logLik(truth), AIC(truth)))
    near(residuals(fit), residuals(truth))
    near(residuals(fit, type = "deviance"), residuals(truth, "deviance"))
    new <- d[4:9, ]
    eta <- model.matrix(~ a + b + g, d)[rownames(new), -1] %*% coef(truth) + log(new$size)
    near(predict(fit, new), drop(eta))
    near(predict(fit, new, type = "risk"), exp(drop(eta)))
    curves <- summary(survival::survfit(truth, new), times = c(0.5, 3, 7.5))
    near(predict_survival(fit, new, c(0.5, 3, 7.5)), matrix(curves$surv, 6, byrow = TRUE))
  }
})

test_that("every way to give a binary response fits the same model", {
  fit <- function(y) subshrink(x, y, family = "binomial", k = 2, lambda = 0.1)
  first <- fit(d$sick)
  expect_identical(first$likelihood$event, "yes")
  yes <- d$sick == "yes"
  for (y in list(yes, yes + 0, yes + 1, as.character(d$sick), d["sick"], cbind(yes, !yes))) {
    near(coef(fit(y)), coef(first))
  }
  near(coef(fit(relevel(d$sick, "yes"))), -coef(first))
})

test_that("every way to give times and strata fits the same model", {
  fit <- function(...) subshrink(..., family = "cox", k = 2, lambda = 0.1)
  y <- cbind(d$time, d$status + 1)
  first <- fit(x, y, strata = d$site)
  small <- d[c("time", "status", "a", "b", "size", "site")]
  others <- list(
    fit(Matrix::Matrix(x, sparse = TRUE), Surv(d$time, d$status), strata = d$site),
    fit(Surv(time, status) ~ . + survival::strata(site), small),
    subshrink(Surv(time, status) ~ . - 1, small, strata = site, family = "cox", k = 2, lambda = 0.1)
  )
  for (other in others) {
    expect_equal(coef(other), coef(first), tolerance = 1e-6)
  }
  near(predict_survival(first, x, 5, newstrata = d$site), predict_survival(others[[2]], d, 5))
  refused(predict_survival(first, x, 5), "newstrata")
  elsewhere <- transform(d[1, ], site = "west")
  refused(predict_survival(others[[2]], elsewhere, 5), "new level \"west\"")
  expect_true(is.na(predict_survival(others[[2]], elsewhere, 5, unseen = "nan")))
  expect_warning(predict_survival(first, times = 1e4), "Follow-up ended")
})

test_that("the dot leaves out the strata, even if only one is in use", {
  small <- d[c("time", "status", "a", "site")]
  fit <- function(formula) subshrink(formula, small, family = "cox", penalty = "none", k = 2)
  expect_named(coef(fit(Surv(time, status) ~ . + a:site + strata(site))), c("a", "a:sitesouth"))
  small <- small[small$site == "north", ]
  truth <- survival::coxph(Surv(time, status) ~ a, small)
  near(coef(fit(Surv(time, status) ~ . + strata(site))), coef(truth))
})

test_that("strata survive update(), and keep the training rows' summaries", {
  fit <- subshrink(Surv(time, status) ~ a + strata(site, size > median(size)) + g, d,
    family = "cox", k = 3, penalty = "none"
  )
  truth <- survival::coxph(Surv(time, status) ~ a + strata(site, size > median(size)), d)
  near(coef(update(fit, . ~ . - g)), coef(truth))
  one_by_one <- vapply(1:6, function(i) predict_survival(fit, d[i, ], 3), 0)
  near(one_by_one, predict_survival(fit, times = 3)[1:6])
})

test_that("validation rows are scored by their deviance, with the training rows' classes", {
  held <- transform(d[81:120, ], sick = relevel(sick, "yes"))
  fit <- subshrink(sick ~ a + g, d[1:80, ], family = binomial, validation = held, n_lambda = 4)
  chance <- predict(fit, held, type = "response")
  near(glance(fit)$error, -2 * mean(dbinom(held$sick == "yes", 1, chance, log = TRUE)))
  fit <- subshrink(Surv(time, status) ~ a + g + strata(site), d[1:80, ],
    family = "cox", validation = held, n_lambda = 4
  )
  held$eta <- predict(fit, held)
  truth <- survival::coxph(Surv(time, status) ~ offset(eta) + strata(site), held)
  near(glance(fit)$error, -2 * truth$loglik / nrow(held))
})

test_that("folds, keep and groups work with a family", {
  fit <- subshrink(sick ~ a + b + g, d,
    family = binomial, keep = ~b, groups = "terms", foldid = rep(1:3, 40), n_lambda = 4
  )
  expect_true(all(c("a", "b") %in% fit$selected))
  expect_equal(fit$tuned_by$count, 3)
})

test_that("a path's models are those of single fits, on both scales", {
  cases <- list(
    list(sick ~ a + g, "binomial"), list(Surv(time, status) ~ a + g + strata(site), "cox"),
    list(count ~ a + g, MASS::negative.binomial(2))
  )
  for (case in cases) {
    path <- subshrink_path(case[[1]], d, family = case[[2]], k_max = 2, lambdas = c(1, 0.1))
    for (lambda in c(0.1, 0.2)) {
      fit <- subshrink(case[[1]], d, family = case[[2]], k = 2, lambda = lambda)
      near(predict(path, d, k = 2, lambda = lambda), predict(fit, d))
      near(fitted(path, k = 1:2, lambda = lambda)[, 2], fitted(fit))
      near(residuals(path, k = 2, lambda = lambda), residuals(fit))
    }
  }
})

test_that("a proof ends at the best of all subsets", {
  rows <- na.omit(d)
  cases <- list(
    list(quote(sick), "binomial", function(f) deviance(glm(f, binomial, rows))),
    list(quote(Surv(time, status)), "cox", function(f) -2 * logLik(survival::coxph(f, rows)))
  )
  columns <- c("a", "b", "size", "w", "cost")
  for (case in cases) {
    fit <- subshrink(reformulate(columns, case[[1]]), rows,
      family = case[[2]], penalty = "none", k = 2
    )
    proof <- certify(fit)
    best <- min(combn(columns, 2, function(pair) case[[3]](reformulate(pair, case[[1]]))))
    expect_true(proof$optimal)
    near(c(proof$lower_bound, proof$upper_bound), rep(best / 2, 2))
    near(residuals(proof$fit), residuals(fit))
  }
})

test_that("a saved fit predicts without Python", {
  fit <- subshrink(Surv(time, status) ~ a + g + strata(site), d, family = "cox", k = 2, lambda = 0)
  answers <- function(fit) {
    list(predict_survival(fit, d, 1:3), residuals(fit, type = "dev"), glance(fit), augment(fit))
  }
  before <- answers(fit)
  saveRDS(fit, file <- withr::local_tempfile())
  local_mocked_bindings(core = function() stop("Python was called."))
  expect_identical(answers(readRDS(file)), before)
  old <- released_object("formula")
  expect_equal(residuals(old), old$residuals)
  expect_equal(predict(old, type = "response"), old$fitted.values)
})

test_that("other links, families and special terms are refused by name", {
  fit <- function(formula, family, ...) subshrink(formula, d, family = family, k = 1, ...)
  refused(fit(sick ~ a, binomial("probit")), "probit link")
  refused(fit(cost ~ a, Gamma), "inverse link")
  refused(fit(count ~ a, quasipoisson), "quasipoisson family")
  refused(fit(count ~ a, "poison"), "family must be one of")
  refused(fit(count ~ a + strata(site), poisson), "strata is not available")
  refused(fit(count ~ a, poisson, ties = "efron"), "ties is not available")
  refused(fit(count ~ a, poisson, method = "dfo"), "dfo\" is not available")
  refused(fit(Surv(time, status) ~ a, "cox", ties = "exact"), "ties must be")
  refused(fit(Surv(time, status, type = "left") ~ a, "cox"), "left-censored")
  refused(fit(Surv(time, factor(g)) ~ a, "cox"), "several kinds")
  refused(fit(Surv(time, status) ~ a + cluster(site), "cox"), "cluster\\(\\) is not")
  refused(fit(Surv(time, status) ~ tt(a), "cox"), "tt\\(\\) is not")
  refused(fit(Surv(time, status) ~ a * strata(site), "cox"), "only be added")
  refused(fit(Surv(time, status) ~ a, gaussian), "family = \"cox\"")
  refused(fit(sick ~ a, gaussian), "family = \"binomial\"")
  refused(predict_survival(fit(sick ~ a, binomial, lambda = 0)), "survival curve is not available")
})

test_that("a response that cannot be fitted is refused with its cause", {
  fit <- function(formula, family, ...) subshrink(formula, d, family = family, lambda = 0, ...)
  refused(fit(I(a > 9) ~ b, binomial), "only one class")
  refused(fit(g ~ a, binomial), "3 values")
  refused(fit(I(hits / 5) ~ a, binomial), "cbind\\(successes, failures\\)")
  refused(fit(cbind(hits, 3 - hits) ~ a, binomial), "successes, failures. has a negative count")
  refused(fit(I(count - 1) ~ a, poisson), "response .I.count - 1.. has a negative count")
  refused(fit(cost ~ a, poisson), "fractional count")
  refused(fit(count ~ a, "gamma"), "0 or less")
  refused(fit(count ~ a + offset(log(status)), poisson), "zero exposure")
  refused(fit(cbind(status, time) ~ a, "cox"), "The time comes first")
  refused(fit(Surv(time, 0 * status) ~ a, "cox"), "no events")
  refused(fit(Surv(time, status) ~ a, "cox", foldid = d$status), "no events")
})

test_that("separation is reported by the column's name, with finite coefficients", {
  expect_warning(
    fit <- subshrink(I(size > 2) ~ a + size, d, family = binomial, penalty = "none", k = 1),
    "separation by \"size\""
  )
  expect_identical(fit$likelihood$diverging, "size")
  expect_true(all(is.finite(c(coef(fit), residuals(fit)))))
})
