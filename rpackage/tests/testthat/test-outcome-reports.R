for (package in c("MASS", "nnet", "survival")) {
  skip_if_not_installed(package)
}

set.seed(1)
d <- data.frame(
  a = rnorm(90), b = runif(90), g = sample(c("p", "q", "r"), 90, TRUE), w = sample(0:3, 90, TRUE)
)
d <- within(d, {
  grade <- cut(a + rlogis(90), c(-Inf, -1, 1, Inf), c("mild", "fair", "bad"), ordered_result = TRUE)
  u <- a + rnorm(90)
  v <- 50 * (b + rnorm(90))
  cost <- rpois(90, exp(a / 2)) * rgamma(90, 2)
  time <- ceiling(20 * rexp(90, exp(a / 2)))
  cause <- sample(0:2, 90, TRUE)
})
Surv <- survival::Surv # nolint: object_name_linter.
strata <- survival::strata
fitted_by <- function(formula, family, ..., data = d, k = 9, lambda = 0.1) {
  call <- substitute(subshrink(formula, data, family = family, k = k, lambda = lambda, ...))
  eval(call, parent.frame())
}
refitted <- function(fit) {
  expect_warning(result <- refit(fit), "too optimistic")
  result
}
near <- function(ours, truth, tolerance = 1e-6) {
  expect_equal(ours, truth, tolerance = tolerance, ignore_attr = TRUE)
}
refused <- function(code, text) expect_error(code, text, class = "subshrink_error")

test_that("every picture is drawn, in base graphics and in ggplot2", {
  skip_if_not_installed("ggplot2")
  withr::local_pdf(NULL)
  drawn <- function(fit, kinds) {
    for (which in kinds) {
      picture <- picture_of(fit, which, NULL)
      expect_silent(picture$base(picture$data, main = "Title"))
      expect_silent(ggplot2::ggplot_build(picture$ggplot(picture$data)))
    }
  }
  drawn(fitted_by(grade ~ a * b + g, "multinomial"), c("coef", "path_k", "residuals", "terms"))
  drawn(fitted_by(cbind(u, v) ~ a, "mgaussian"), c("coefficients", "residuals", "terms"))
  others <- list(
    fitted_by(grade ~ a, "ordinal"), fitted_by(cost ~ a, "tweedie"),
    fitted_by(Surv(time, cause) ~ a, "fine_gray", event = 1)
  )
  for (fit in others) {
    expect_silent(plot(fit, "terms"))
    expect_silent(plot(fit, "residuals"))
  }
})

test_that("the pictures of several responses hold the numbers of lm()", {
  fit <- fitted_by(cbind(u, v) ~ a + g, "mgaussian", lambda = 0)
  truth <- lm(cbind(u, v) ~ a + g, d)
  beta <- coef(truth)[-1, ]
  standardized <- beta * outer(apply(model.matrix(truth)[, -1], 2, sd), c(sd(d$u), sd(d$v)), `/`)
  tiles <- coefficients_data(fit)$values
  near(tiles, standardized[order(-rowSums(standardized^2)), ])
  near(tail(path_k_data(fit)$values, 1)[1, ], sqrt(rowSums(standardized^2)))
  near(residuals_data(fit)[[2]]$points, data.frame(fitted(truth)[, 2], residuals(truth)[, 2]))
  lines <- terms_data(fit, "g")$panels[[1]]$lines
  near(lines$effect, c(rbind(0, beta[-1, ])))
  expect_equal(as.character(lines$line), rep(c("u", "v"), each = 3))

  parts <- list(d$a %o% beta[1, ], model.matrix(truth)[, 3:4] %*% beta[-1, ])
  shares <- sapply(parts, function(part) sum(diag(cov(part, fitted(truth)))))
  near(term_table(fit)$share, shares / sum(shares))
  grouped <- path_k_data(fitted_by(cbind(u, v) ~ a + g, "mgaussian", lambda = 0, groups = "terms"))
  near(tail(grouped$values[, "g"], 1), sqrt(sum(diag(var(parts[[2]])) / c(var(d$u), var(d$v)))))
})

test_that("the gap between two classes' lines is their log odds, and an interaction has panels", {
  fit <- fitted_by(grade ~ a * g, "multinomial")
  panels <- terms_data(fit)$panels
  expect_equal(sapply(panels, `[[`, "notes"), paste("class =", levels(d$grade)))
  lines <- panels[[3]]$lines
  chances <- predict(fit, data.frame(a = lines$x, g = lines$line), "response")
  near(diff(lines$effect - panels[[1]]$lines$effect), diff(log(chances[, 3] / chances[, 1])))
  near(round(residuals_data(fit)[[1]]$points$x), as.integer(d$grade))
})

test_that("grades are refitted by polr(), and classes by multinom()", {
  formula <- grade ~ splines::ns(a, 2) + g + offset(b)
  ours <- refitted(fitted_by(formula, "ordinal", weights = w))
  truth <- MASS::polr(formula, d, w, Hess = TRUE, control = list(reltol = 1e-15))
  near(coef(summary(ours)), coef(summary(truth)), 1e-4)
  near(predict(ours, d[1:5, ], "probs"), predict(truth, d[1:5, ], "probs"), 1e-4)
  expect_named(coef(update(ours, . ~ . - g)), names(coef(truth))[1:2])

  for (formula in c(grade ~ a + g, grade ~ 0 + a + g, grade == "bad" ~ a + g)) {
    ours <- refitted(fitted_by(formula, "multinomial", weights = w))
    truth <- nnet::multinom(formula, d, w, reltol = 1e-15, trace = FALSE, Hess = TRUE)
    near(coef(ours), coef(truth), 1e-4)
    near(vcov(ours), vcov(truth), 1e-4)
  }
  every <- refitted(fitted_by(formula, "multinomial", weights = w, levels = "all"))
  near(deviance(every), deviance(truth))
})

test_that("a column far from 0 spoils no estimate of a refit, and its errors are warned of", {
  for (family in c("ordinal", "multinomial")) {
    truth <- fitted_by(grade ~ a, family, lambda = 0)
    far <- fitted_by(grade ~ I(a + 1e5), family)
    expect_warning(ours <- refitted(far), "Centre and scale")
    near(fitted(ours), fitted(truth), 1e-5)
  }
})

test_that("amounts and several responses are refitted, also from a matrix", {
  fit <- fitted_by(cost ~ a + g + offset(b), "tweedie", power = 1.3, weights = w, lambda = 0)
  near(coef(refitted(fit)), coef(fit), 1e-4)
  truth <- lm(cbind(u, v, cost) ~ a + b, d)
  near(coef(refitted(fitted_by(cbind(u, v, cost) ~ a + b, "mgaussian"))), coef(truth))
  fit <- subshrink(d[c("a", "b")], d[c("u", "v", "cost")], family = "mgaussian", k = 2, lambda = 1)
  expect_equal(coef(refitted(fit)), coef(truth))
})

test_that("start-stop times and competing risks are refitted by coxph()", {
  heart <- survival::heart
  fit <- subshrink(heart[c("age", "year")], heart[c("start", "stop", "event")],
    family = "cox", cluster = heart$id, k = 2, lambda = 0.1
  )
  truth <- survival::coxph(Surv(start, stop, event) ~ age + year, heart, cluster = id)
  near(coef(summary(refitted(fit))), coef(summary(truth)))

  formula <- Surv(time, cause) ~ splines::ns(a, 2) + strata(g) + offset(b)
  fit <- fitted_by(formula, "fine_gray", event = 2, lambda = 0, weights = 0 + (w > 0))
  expect_no_warning(near(coef(refitted(fit)), coef(fit)))
  fit <- fitted_by(Surv(time, cause > 0) ~ poly(a, 2), "cox", lambda = 0, weights = w)
  near(predict(refitted(fit), d[1:3, ], reference = "zero"), predict(fit, d[1:3, ]))
  rows <- survival::finegray(Surv(time, factor(cause)) ~ ., cbind(d, id = 1:90), etype = "2")
  truth <- survival::coxph(Surv(fgstart, fgstop, fgstatus) ~ a + g, rows, fgwt, cluster = id)
  ours <- refitted(fitted_by(Surv(time, cause) ~ a + g, "fine_gray", event = 2))
  near(coef(summary(ours)), coef(summary(truth)))
})

test_that("refits of imputations are pooled, and what has no refit is refused by name", {
  twice <- list(d, transform(d, a = replace(a, 1:9, 0)))
  each <- sapply(twice, function(rows) coef(MASS::polr(grade ~ a + b, rows)))
  near(coef(refitted(fitted_by(grade ~ a + b, "ordinal", data = twice))), rowMeans(each), 1e-4)
  refused(refit(fitted_by(grade ~ a, "multinomial", data = twice)), "does not pool")
  refused(refit(fitted_by(Species ~ Petal.Width, "multinomial", data = iris)), "separation by")
  refused(refit(fitted_by(grade ~ a + b + I(a + b), "multinomial")), "other columns determine")
  refused(refit(fitted_by(u > 0 ~ a, "ordinal")), "three grades")
  weighted <- fitted_by(Surv(time, cause) ~ a, "fine_gray", event = 1, weights = w)
  refused(refit(weighted), "with weights")
})

test_that("an equation has each class's coefficients, and grades have ratios for a step", {
  fit <- fitted_by(grade ~ a, "multinomial")
  text <- sub(".*eta3 =", "", equation(fit, digits = 10))
  near(eval(str2lang(paste0("(", text, ")")), list(a = 2)), predict(fit, list(a = 2))[, "bad"])
  refused(summary(fit, per = "sd"), "per is not available")
  fit <- fitted_by(grade ~ a, "ordinal")
  near(coef(summary(fit, per = c(a = 3)))[, "Odds ratio"], exp(3 * coef(fit)))
})

test_that("marginaleffects and modelsummary have a group for each class", {
  skip_if_not_installed("marginaleffects")
  skip_if_not_installed("modelsummary")
  fit <- fitted_by(grade ~ a + g, "multinomial", lambda = 0)
  truth <- nnet::multinom(grade ~ a + g, d, reltol = 1e-15, trace = FALSE)
  slopes <- function(model) {
    table <- as.data.frame(marginaleffects::avg_slopes(model, newdata = d, vcov = FALSE))
    table[c("term", "group", "estimate")]
  }
  near(slopes(fit), slopes(truth), 1e-4)
  refused(marginaleffects::get_predict(fit, d, "class"), "gives labels")
  table <- modelsummary::modelsummary(fit, "data.frame", shape = term ~ response, fmt = 8)
  near(as.numeric(table[table$term == "a", 4:6]), coef(fit)["a", ])

  formula <- Surv(start, stop, event) ~ age + year
  heart <- survival::heart
  fit <- fitted_by(formula, "cox", data = heart, cluster = id, lambda = 0)
  expected <- predict(survival::coxph(formula, heart), heart, type = "expected")
  near(marginaleffects::get_predict(fit, heart, "survival")$estimate, exp(-expected))
})

test_that("parsnip's multinom_reg() is multinom(), and linear_reg() takes several responses", {
  skip_if_not_installed("parsnip")
  rows <- transform(d, grade = factor(as.character(grade), c("mild", "none", "fair", "bad")))
  spec <- parsnip::set_engine(parsnip::multinom_reg(penalty = 0), "subshrink", k = 3)
  model <- suppressWarnings(parsnip::fit(spec, grade ~ a + g, rows))
  truth <- nnet::multinom(grade ~ a + g, d, reltol = 1e-15, trace = FALSE)
  chances <- predict(model, d, "prob")
  expect_named(chances, paste0(".pred_", levels(rows$grade)))
  near(as.matrix(chances), cbind(fitted(truth), 0)[, c(1, 4, 2, 3)], 1e-5)
  expect_equal(predict(model, d)$.pred_class, factor(predict(truth), levels(rows$grade)))

  spec <- parsnip::set_engine(parsnip::linear_reg(penalty = 0), "subshrink", k = 3)
  truth <- parsnip::fit(parsnip::linear_reg(), cbind(u, v) ~ a + g, d)
  expect_equal(predict(parsnip::fit(spec, cbind(u, v) ~ a + g, d), d), predict(truth, d))
})

test_that("tune_grid() finds that the best predictor of a class beats none", {
  skip_if_not_installed("tune")
  spec <- parsnip::set_engine(parsnip::multinom_reg(penalty = 0.1), "subshrink", k = tune::tune())
  folds <- withr::with_seed(1, rsample::vfold_cv(iris, 2))
  tuned <- tune::tune_grid(spec, Species ~ ., folds, grid = data.frame(k = 0:1))
  expect_identical(tune::show_best(tuned, metric = "brier_class")$k, 1:0)
})
