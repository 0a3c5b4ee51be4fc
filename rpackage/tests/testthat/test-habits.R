quietly <- suppressWarnings
unshrunk <- function(formula, data, ...) {
  subshrink(formula, data, ..., k = 30, lambda = 0, seed = 1, n_jobs = 1)
}

test_that("a refit of whole terms is the glm of those terms, and predicts from the user's data", {
  data <- transform(MASS::birthwt, race = factor(race), id = seq_along(low) %/% 3)
  data$age[4] <- NA
  formula <- low ~ smoke * lwt + race + splines::ns(age, 3) + offset(log(lwt) / 10)
  fit <- subshrink(formula, data, family = binomial, k = 30, lambda = 0, cluster = id)
  plain <- quietly(refit(fit))
  truth <- glm(formula, binomial, data)
  expect_equal(coef(plain), coef(truth)[names(coef(plain))], tolerance = 1e-6)
  expect_equal(predict(plain, data[1:9, ]), predict(truth, data[1:9, ]), tolerance = 1e-6)
  expect_equal(deviance(update(plain, . ~ . - race)), deviance(update(truth, . ~ . - race)))
  expect_equal(sandwich::vcovHC(plain), sandwich::vcovHC(truth), tolerance = 1e-5)
  expect_equal(
    sandwich::vcovCL(plain, ~cluster), sandwich::vcovCL(truth, data$id[-4]), tolerance = 1e-5
  )
})

test_that("marginaleffects reads a refit, also when it masks the generic", {
  fit <- unshrunk(low ~ smoke * lwt, MASS::birthwt, family = binomial)
  effect <- function(model) marginaleffects::avg_comparisons(model, variables = "smoke")$estimate
  truth <- glm(low ~ smoke * lwt, binomial, MASS::birthwt)
  expect_equal(effect(quietly(marginaleffects::refit(fit))), effect(truth), tolerance = 1e-5)
})

test_that("a refit has just the selected columns, whichever terms are whole", {
  data <- transform(mtcars, cyl = factor(cyl), am = factor(am))
  for (k in 0:6) {
    fit <- subshrink(mpg ~ wt * am + cyl * am + poly(hp, 2), data, k = k, lambda = 0, seed = 1)
    plain <- quietly(refit(fit))
    expect_equal(fitted(plain), fitted(fit))
    expect_length(coef(plain), k + 1)
  }
})

test_that("a Cox refit keeps its strata and its response", {
  formula <- survival::Surv(time, status == 2) ~ log(age) + factor(ph.ecog > 0) + strata(sex)
  strata <- survival::strata
  plain <- quietly(refit(unshrunk(formula, survival::lung, family = "cox")))
  truth <- survival::coxph(formula, survival::lung)
  expect_equal(predict(plain, survival::lung[1:5, ]), predict(truth, survival::lung[1:5, ]))
})

test_that("a refit converges where glm() alone does not", {
  for (seed in 1:8) {
    withr::local_seed(seed)
    data <- data.frame(a = rnorm(90), b = rnorm(90))
    data$y <- with(data, exp(1.2 * a - 0.8 * b + a * b) * rgamma(90, 2))
    fit <- subshrink(y ~ a + b, data, family = "gamma", k = 2, lambda = 0.1)
    truth <- coef(update(fit, lambda = 0))
    expect_equal(coef(quietly(refit(fit))), truth, tolerance = 1e-3)
  }
})

test_that("the methods of glm work, or are refused", {
  formula <- cbind(ncases, ncontrols) ~ agegp + as.numeric(alcgp)
  fit <- unshrunk(formula, esoph, family = binomial)
  truth <- glm(formula, binomial, esoph)
  for (method in c(df.residual, weights, extractAIC, case.names, variable.names)) {
    expect_equal(method(fit), method(truth), tolerance = 1e-6)
  }
  expect_equal(family(fit)[c("family", "link")], family(truth)[c("family", "link")])
  expect_equal(labels(terms(fit)), labels(terms(truth)))
  expect_equal(labels(fit), labels(terms(truth)))
  expect_equal(residuals(fit, "pearson"), residuals(truth, "pearson"), tolerance = 1e-6)
  for (type in c("response", "terms")) {
    expect_equal(predict(fit, esoph[1:4, ], type), predict(truth, esoph[1:4, ], type),
                 tolerance = 1e-6)
  }
  loadNamespace("survival")
  generics <- unlist(lapply(c("glm", "coxph"), function(class) {
    attr(methods(class = class), "info")$generic
  }))
  for (name in intersect(generics, c(ls("package:stats"), "concordance", "survfit"))) {
    method <- get(name, asNamespace("survival"))
    found <- tryCatch(method(fit), subshrink_error = function(error) "refused")
    expect_false(is.null(found), label = name)
  }
  expect_error(anova(fit), "refit\\(fit\\)")
  withr::local_pdf(NULL)
  expect_error(plot(fit, "residuals", newdata = esoph), "takes no newdata")
})

test_that("tidy() takes broom's arguments and those of other packages", {
  fit <- subshrink(mpg ~ wt + hp, mtcars, keep = c("wt", "hp"), k = 0, lambda = 0)
  found <- effects(fit)
  truth <- lm(mpg ~ wt + hp, mtcars)
  half <- qt(0.9, 29) * sqrt(diag(sandwich::vcovHC(truth)))[-1]
  table <- tidy(found, conf.int = TRUE, conf.level = 0.8, effects = "fixed", parametric = TRUE)
  expect_equal(table$conf.high, unname(coef(truth)[-1] + half))
  expect_equal(confint(found, level = 0.8)[, "10 %"], coef(found) - half)
  expect_equal(glance(found)$df.residual, 29)
  expect_named(tidy(found, conf.int = FALSE), c("term", "estimate", "std.error", "p.value"))
  expect_true(all(is.na(tidy(fit, conf.int = TRUE, conf.level = 0.9)$conf.low)))
  expect_error(tidy(found, exponentiated = TRUE), "Did you mean exponentiate")
})

test_that("Cox's risks and shares are read as coxph reads them", {
  strata <- survival::strata
  data <- transform(survival::veteran, age = age + 20 * as.integer(celltype))
  formula <- survival::Surv(time, status) ~ karno + age + strata(celltype)
  fit <- unshrunk(formula, data, family = "cox")
  truth <- survival::coxph(formula, data)
  for (reference in c("zero", "sample", "strata")) {
    expect_equal(
      predict(fit, data[1:40, ], "risk", reference = reference),
      predict(truth, data[1:40, ], "risk", reference = reference), tolerance = 1e-6
    )
  }
  unshifted <- unshrunk(formula, survival::veteran, family = "cox")
  expect_equal(term_table(fit)$share, term_table(unshifted)$share, tolerance = 1e-6)
  expect_equal(parsnip::predict_survival(fit, times = 30), predict_survival(fit, times = 30))
  data$karno <- data$karno + 1e5
  expect_warning(predict(unshrunk(formula, data, family = "cox"), type = "risk"), "too small")
})

test_that("effects() leaves out the exposure's interactions, and asks what whole weights mean", {
  withr::local_seed(1)
  data <- data.frame(trt = rbinom(300, 1, 0.5), age = rnorm(300, 60, 8), w = runif(300, 2e3, 6e4))
  data$y <- 0.5 * data$trt + 0.05 * data$age + rnorm(300)
  fit <- subshrink(y ~ trt * age, data, keep = "trt", k = 1, lambda = 0)
  expect_equal(effects(fit)$adjustment$term, "age")
  steep <- update(fit, data = transform(data, y = y + trt * age))
  expect_warning(effects(steep), "holds with \"age\" at 0")
  expect_warning(effects(update(fit, y ~ trt + age, weights = round(w))), "weight_type")
  sampled <- update(fit, weights = round(w), weight_type = "sampling")
  truth <- sandwich::vcovHC(lm(y ~ trt + age, data, weights = round(w)))["trt", "trt"]
  expect_equal(tidy(effects(sampled))$std.error, sqrt(truth))
  expect_match(printed(summary(sampled)), "Effective rows")
})

test_that("a response that may be misread says so", {
  data <- data.frame(x = rep(1:7, 6), ill = c("no", "yes", "Yes"), cause = 0:2, t = 1:42)
  expect_warning(unshrunk(I(ill == "yes") ~ x, data, family = binomial), "not match \"Yes\"")
  expect_warning(unshrunk(t ~ I(t * x) + cause, data), "response is used to compute")
  expect_error(unshrunk(ifelse(x > 3, 0.2, 0.5) ~ t, data, family = binomial), "proportions")
  fit <- unshrunk(survival::Surv(t, cause == 1) ~ x, data, family = "cox")
  expect_warning(predict_survival(fit, times = 9), "cause = 0 or 2 count as censored")
  counts <- cbind(alive = c(19, 16, 11), dead = c(1, 4, 9))
  expect_match(printed(summary(unshrunk(cbind(1:3), counts, family = binomial))), "by alive")
  pair <- list(as.difftime(data$t, units = "days"), data$cause == 1)
  expect_equal(unname(coef(unshrunk(data["x"], pair, family = "cox"))), unname(coef(fit)))
})

test_that("a runner-up is assessed without the columns of its betters", {
  withr::local_seed(1)
  x <- matrix(rnorm(800), 200)
  y <- 3 * x[, 1] + 1.5 * x[, 2] + rnorm(200)
  second <- alternatives(subshrink(x, y, penalty = "none", k = 2), 2)[[2]]
  expect_gt(assess(second, n_jobs = 1)$table["model", "error"], 2.5)
  expect_lt(assess(certify(second)$fit, n_jobs = 1)$table["model", "error"], 1.5)
})
