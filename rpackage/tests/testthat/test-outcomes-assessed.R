skip_if_not_installed("MASS")
skip_if_not_installed("survival")

refused <- function(code, text) {
  testthat::expect_error(code, text, fixed = TRUE, class = "subshrink_error")
}
same <- function(ours, theirs, tolerance = 1e-6) {
  testthat::expect_equal(ours, theirs, tolerance = tolerance, ignore_attr = TRUE)
}

outcomes <- function(n, seed) {
  set.seed(seed)
  a <- rnorm(n)
  b <- rnorm(n)
  entry <- runif(n, 0, 0.3)
  data.frame(
    a = a + 2000, b = b, c = rnorm(n), shift = runif(n), w = sample(3, n, TRUE),
    site = sample(2, n, TRUE), u = a + rnorm(n), v = b - a + rnorm(n),
    grade = cut(a + b + rlogis(n), c(-Inf, -1, 1, Inf), c("mild", "bad", "[worst]"),
                ordered_result = TRUE),
    amount = rgamma(n, rpois(n, exp(a / 2))), entry = entry, time = entry + rexp(n, exp(a)),
    status = sample(2, n, TRUE), cause = sample(0:2, n, TRUE)
  )
}
old <- outcomes(90, 1)
new <- outcomes(60, 2)

responses <- list(
  ordinal = quote(grade), multinomial = quote(grade), mgaussian = quote(cbind(u, v)),
  tweedie = quote(amount), cox = quote(survival::Surv(entry, time, status)),
  fine_gray = quote(survival::Surv(time, cause))
)
fit_of <- function(family, terms = ~ a + b + c, ..., rows = old, fitter = subshrink) {
  formula <- eval(call("~", responses[[family]], terms[[2]]))
  fitter(formula, rows, ..., family = family, event = if (family == "fine_gray") 2)
}
area <- function(score, is_case) mean(sign(outer(score[is_case], score[!is_case], `-`)) + 1) / 2

test_that("classes and grades are scored on new rows by their own probabilities", {
  new$grade[1] <- new$a[2] <- NA
  rows <- new[-(1:2), ]
  for (family in c("ordinal", "multinomial")) {
    fit <- subshrink(grade ~ a + b + c, old, weights = w, family = family, k = 2, lambda = 0.1)
    found <- assess(unserialize(serialize(fit, NULL)), new)
    chances <- predict(fit, rows, "probs")
    own <- chances[cbind(seq_len(58), rows$grade)]
    shares <- prop.table(tapply(rows$w, rows$grade, sum))
    same(found$table$error, -2 * c(weighted.mean(log(own), rows$w), sum(shares * log(shares))))
    same(found$predictions$model, rbind(NA, NA, chances))
    expect_equal(colnames(found$predictions$null), levels(old$grade))
    expect_equal(as.character(found$predictions$observed), c(NA, NA, as.character(rows$grade)))
    is_right <- max.col(chances) == as.integer(rows$grade)
    same(measures(found)["accuracy", "estimate"], weighted.mean(is_right, rows$w))
    label <- if (family == "ordinal") "[> bad]" else "[[worst]]"
    repeated <- rep(seq_len(58), rows$w)
    risk <- chances[repeated, 3]
    is_worst <- rows$grade[repeated] == "[worst]"
    same(measures(found)[paste0("auc", label), "estimate"], area(risk, is_worst))
    same(at_threshold(found, 0.3)[paste0("ppv", label), "estimate"], mean(is_worst[risk >= 0.3]))
    refused(plot(found, "net_benefit"), "not available for family")
  }
})

test_that("the kept columns of grades have polr's predictions, with an offset", {
  formula <- grade ~ b + offset(shift)
  fit <- fit_of("ordinal", ~ a + b + offset(shift), keep = "b", k = 1, penalty = "none")
  theirs <- MASS::polr(formula, old, control = list(reltol = 1e-15))
  below <- plogis(outer(-coef(theirs) * new$b - new$shift, theirs$zeta, `+`))
  same(assess(fit, new, kept = TRUE)$predictions$kept, cbind(below, 1) - cbind(0, below), 1e-5)
})

test_that("outer folds predict each class and response as a fit to the other rows does", {
  for (family in c("ordinal", "multinomial", "mgaussian")) {
    found <- assess(fit_of(family, k = 2, penalty = "none"), cv = 2, seed = 1)
    is_out <- found$predictions$fold == 1
    other <- fit_of(family, k = 2, penalty = "none", rows = old[!is_out, ])
    same(found$predictions$model[is_out, ], predict(other, old[is_out, ], "response"))
  }
  errors <- found$predictions$model - as.matrix(old[c("u", "v")])
  same(measures(found)[c("rmse[u]", "rmse[v]"), "estimate"], sqrt(colMeans(errors^2)))
})

test_that("several responses are scored from a matrix, and two grades as two classes are", {
  parts <- function(rows) list(x = as.matrix(rows[1:3]), y = as.matrix(rows[c("u", "v")]))
  fit <- subshrink(parts(old)$x, parts(old)$y, family = "mgaussian", keep = "b", k = 1, lambda = 0)
  found <- assess(fit, parts(new), kept = TRUE)
  same(found$table$error[1], sum((parts(new)$y - predict(fit, parts(new)$x))^2) / 60)
  same(found$predictions$kept, predict(lm(cbind(u, v) ~ b, old), new))
  of_two <- function(family) {
    fit <- subshrink(status ~ a + b, old, family = family, k = 2, penalty = "none")
    measures(assess(fit, list(new, transform(new, b = c))))
  }
  same(of_two("ordinal")["auc[> 1]", ], of_two("binomial")["auc", ])
})

test_that("late entry and competing risks are scored and drawn with survfit's risks", {
  incidence <- function(family, rows, time) {
    if (family == "cox") {
      1 - summary(survival::survfit(survival::Surv(entry, time, status) ~ 1, rows), time)$surv
    } else {
      summary(survival::survfit(survival::Surv(time, factor(cause)) ~ 1, rows), time)$pstate[3]
    }
  }
  for (family in c("cox", "fine_gray")) {
    fit <- fit_of(family, ~ a + b + survival::strata(site), k = 1, lambda = 0.1)
    found <- assess(fit, new, horizon = 1)
    same(found$predictions$risk, as.vector(predict_risk(fit, new, 1)))
    of_treating_all <- validation_picture(found, "net_benefit")$data$benefits[1, 2]
    same(of_treating_all, incidence(family, new, 1))
    drawn <- survival_data(fit_of(family, k = 0, lambda = 0)) # which has one group of all rows
    curve <- drawn$curves[[1]]
    same(1 - curve$survival[findInterval(1, curve$time)], incidence(family, old, 1))
    expect_match(drawn$frame$ylab, if (family == "cox") "Survival" else "cumulative incidence")
  }
  refused(assess(fit_of("cox", k = 1, lambda = 0), transform(new, status = 1)), "no events")
  first <- subshrink(survival::Surv(time, cause) ~ a, old, family = "fine_gray", event = 1, k = 1,
                     lambda = 0)
  expect_equal(assess(first, transform(new, cause = 1))$predictions$observed, rep(1, 60))
})

test_that("start-stop times have cox.zph's tests, and no horizon if a subject has several rows", {
  theirs <- survival::cox.zph(survival::coxph(survival::Surv(entry, time, status) ~ a + b, old))
  same(as.matrix(check_hazards(fit_of("cox", ~ a + b, k = 2, lambda = 0))), theirs$table, 1e-5)
  fit <- subshrink(survival::Surv(start, stop, event) ~ age + transplant, survival::heart,
                   cluster = id, family = "cox", k = 1, lambda = 0)
  refused(assess(fit, survival::heart, horizon = 50), "a subject has several rows")
})

test_that("an average of grades has Python's thresholds and predictions", {
  fit <- fit_of("ordinal", k = 1, lambda = 0.1, seed = 1)
  averaged <- average(fit)
  python <- reticulate::import("pysubshrink", convert = FALSE)
  theirs <- python$SubsetShrinkage(as.double(old$grade), as.matrix(old[1:3]), family = "ordinal")
  theirs <- theirs$fit(k = 1L, lam = 0.1, seed = 1L)$average()
  numbers <- function(x) reticulate::py_to_r(reticulate::import("numpy", convert = FALSE)$array(x))
  same(coef(averaged), numbers(theirs$params))
  same(averaged$thresholds, numbers(theirs$thresholds))
  chances <- predict(averaged, new, "probs")
  same(chances, numbers(theirs$predict(as.matrix(new[1:3]))))
  expect_equal(as.integer(predict(averaged, new, "class")), max.col(chances))
  same(assess(averaged, new)$predictions$model, chances)
  expect_output(print(averaged), "Thresholds:.*mild[|]bad")
})

test_that("effects are those of the unshrunk fit, and a matrix of coefficients is refused", {
  for (family in names(responses)) {
    fit <- fit_of(family, ~ a + b, keep = c("a", "b"), k = 0, penalty = "none")
    if (can(fit, "matrix")) {
      for (method in c(effects, inference, average, points, check_hazards)) {
        refused(method(fit), paste0("family = \"", family, "\""))
      }
    } else {
      same(coef(effects(fit, seed = 1)), coef(fit)[c("a", "b")])
    }
  }
})

test_that("resampling finds the column that matters", {
  for (family in c("ordinal", "multinomial", "mgaussian", "tweedie", "cox")) {
    fit <- fit_of(family, ~ c + a, k = 1, lambda = 0.1)
    expect_equal(tidy(stability(fit, n_subsamples = 4, seed = 1))$term, c("a", "c"))
    if (!can(fit, "matrix")) {
      expect_equal(which.max(tidy(inference(fit, n_splits = 4, seed = 1))$frequency), 2)
    }
  }
})

test_that("proofs, lists and substitutes agree with the fits of each column alone", {
  for (family in names(responses)) {
    alone <- sapply(c(a = ~a, b = ~b, c = ~c), function(terms) {
      deviance(fit_of(family, terms, k = 1, penalty = "none"))
    })
    alone <- sort(alone)
    fit <- fit_of(family, k = 1, penalty = "none")
    same(deviance(certify(fit)$fit), alone[1])
    same(sapply(alternatives(fit, 3), deviance), alone)
    same(tidy(substitutes(fit))$cost, (alone[-1] - alone[1]) / 2)
    path <- fit_of(family, k_max = 1, penalty = "none", fitter = subshrink_path)
    same(deviance(certify(path)[["1"]]$fit), alone[1])
    same(sapply(alternatives(path, 3)[-1], deviance), alone)
  }
})

test_that("a listed model of a gamma path is a fit", {
  path <- subshrink_path(time ~ a + b, old, family = "gamma", k_max = 1, penalty = "none")
  same(deviance(alternatives(path, 2)[[3]]), deviance(glm(time ~ b, Gamma("log"), old)))
})

test_that("an interval for amounts ends where the deviances are equal, or at 0", {
  fit <- fit_of("tweedie", k = 1, lambda = 0.1, power = 1.3, seed = 1)
  bounds <- data.frame(predict(fit, new, interval = "prediction", level = 0.6))
  deviances <- function(y) glm_family(fit)$dev.resids(y, bounds$fit, 1)
  reach <- deviances(bounds$upr)
  same(reach, rep(reach[1], 60))
  same(deviances(bounds$lwr), pmin(reach, deviances(0)))
})

test_that("a card of competing risks gives its table's risks to new rows", {
  card <- points(fit_of("fine_gray", k = 1, lambda = 0.1, rows = transform(old, cause = status)),
                 times = 1)
  places <- match(predict(card, new, "points"), card$risks$total)
  same(assess(card, new, horizon = 1)$predictions$risk, card$risks[["1"]][places])
})

test_that("each class has its own curve, in base graphics and in ggplot2", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  fit <- fit_of("multinomial", k = 2, lambda = 0.1)
  found <- assess(fit, new)
  chances <- predict(fit, new, "probs")
  areas <- sapply(levels(new$grade), function(grade) area(chances[, grade], new$grade == grade))
  labels <- sprintf("%s: AUC %.3f", names(areas), areas)
  expect_equal(validation_picture(found, "roc")$data$label, labels)
  bins <- validation_picture(found, "calibration")$data$bins
  same(tapply(bins$predicted, bins$part, mean), colMeans(chances)) # of three equal bins
  for (which in c("calibration", "roc")) {
    expect_silent(plot(found, which, main = "Grades", xlab = "Ours"))
    expect_silent(plot(fit, which))
  }
  expect_equal(graphics::par("mfrow"), c(1, 1))
  skip_if_not_installed("ggplot2")
  drawn <- function(which) ggplot2::layer_data(ggplot2::autoplot(found, which), 2)
  expect_length(unique(drawn("calibration")$PANEL), 3)
  expect_length(unique(drawn("roc")$colour), 3)
})
