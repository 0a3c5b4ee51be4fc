skip_if_not_installed("MASS")
skip_if_not_installed("survival")

housing <- MASS::housing
homes <- function(family) {
  subshrink(
    Sat ~ Infl + Type + Cont, housing,
    weights = housing$Freq, family = family, k = 6, penalty = "none"
  )
}
near <- function(ours, theirs, tolerance = 1e-6) {
  expect_equal(ours, theirs, tolerance = tolerance, ignore_attr = c("class", "df", "nobs"))
}
refused <- function(code, text) expect_error(code, text, fixed = TRUE, class = "subshrink_error")
illness <- function() {
  rows <- survival::mgus2
  rows$time <- ifelse(rows$pstat == 1, rows$ptime, rows$futime)
  rows$code <- ifelse(rows$pstat == 1, 1, 2 * rows$death)
  rows$cause <- factor(rows$code, 0:2, c("none", "pcm", "death"))
  rows[c("time", "code", "cause", "age", "sex")]
}

test_that("an unshrunk ordinal fit is polr's", {
  fit <- homes("ordinal")
  theirs <- MASS::polr(Sat ~ Infl + Type + Cont, housing, Freq, control = list(reltol = 1e-15))
  near(deviance(fit), 3479.1493)
  near(unname(fit$thresholds), c(-0.496135, 0.690708))
  near(coef(fit), coef(theirs), 1e-5)
  near(fit$thresholds, theirs$zeta, 1e-5)
  near(predict(fit), theirs$lp, 1e-5)
  near(fitted(fit), fitted(theirs), 1e-5)
  near(predict(fit, housing, "probs"), predict(theirs, housing, "probs"), 1e-5)
  expect_equal(as.character(predict(fit, housing, "class")), as.character(predict(theirs)))
  near(c(AIC(fit), BIC(fit), df.residual(fit)), c(AIC(theirs), BIC(theirs), df.residual(theirs)))
  near(sum(residuals(fit, "deviance")^2), deviance(theirs))
  expect_equal(tidy(fit)$estimate, unname(c(coef(fit), fit$thresholds)))
  expect_equal(tidy(fit)$coef.type, rep(c("coefficient", "scale"), c(6, 2)))
  expect_output(print(fit), "Thresholds:.*Low[|]Medium")
  expect_output(print(summary(fit)), "Odds ratio.*Thresholds:.*Medium[|]High")
})

test_that("an unshrunk multinomial fit is multinom's", {
  skip_if_not_installed("nnet")
  fit <- homes("multinomial")
  theirs <- nnet::multinom(Sat ~ Infl + Type + Cont, housing, Freq, reltol = 1e-15, trace = FALSE)
  against_low <- coef(fit)[, -1] - coef(fit)[, "Low"]
  near(deviance(fit), 3470.08387)
  near(against_low["InflHigh", ], c(Medium = 0.664935, High = 1.612631))
  near(t(against_low), coef(theirs), 1e-5)
  near(predict(fit, housing, "probs"), predict(theirs, housing, "probs"), 1e-5)
  near(residuals(fit), residuals(theirs), 1e-5)
  expect_equal(unname(predict(fit, type = "class")), predict(theirs))
  near(AIC(fit), AIC(theirs))
  table <- tidy(fit)
  expect_equal(table$estimate, coef(fit)[cbind(table$term, table$y.level)])
  expect_equal(augment(fit, type.predict = "class")$.fitted, predict(theirs))
  expect_equal(augment(fit, newdata = housing)$.resid, residuals(fit), ignore_attr = TRUE)
  expect_output(print(summary(fit)), "Low +Medium +High +Size")
  expect_match(utils::tail(capture.output(print(fit)), 2)[1], "^ContHigh")
  expect_equal(dim(predict(fit, housing[1, ], "probs")), c(1, 3))
  expect_equal(dim(predict(fit, housing[0, ], "probs")), c(0, 3))
})

test_that("an unshrunk fit of several responses is lm's", {
  formula <- cbind(time = mpg, status = qsec, log(hp)) ~ wt + factor(cyl)
  fit <- subshrink(formula, mtcars, weights = gear, family = "mgaussian", k = 3, penalty = "none")
  theirs <- lm(formula, mtcars, weights = gear)
  expect_equal(dimnames(coef(fit)), list(rownames(coef(theirs)), c("time", "status", "log(hp)")))
  near(unname(coef(fit)), unname(coef(theirs)))
  near(unname(predict(fit, mtcars[1:3, ])), unname(predict(theirs, mtcars[1:3, ])))
  near(unname(residuals(fit)), unname(residuals(theirs)))
  near(unname(residuals(fit, "pearson")), unname(weighted.residuals(theirs)))
  near(deviance(fit), sum(deviance(theirs)))
  expect_named(tidy(fit), c("response", "term", "estimate"))
  expect_output(print(summary(fit)), "log[(]hp[)]")
})

test_that("an unshrunk Tweedie fit solves its score equations", {
  rows <- transform(MASS::Insurance, amount = Claims^1.1)
  formula <- amount ~ District + offset(log(Holders))
  fit <- subshrink(formula, rows, family = "tweedie", power = 1.3, k = 3, penalty = "none")
  mu <- fitted(fit)
  expect_lt(max(abs(crossprod(model.matrix(fit), (rows$amount - mu) / mu^0.3))), 1e-5)
  theirs <- glm(formula, family(fit), rows, control = list(epsilon = 1e-12))
  near(coef(fit), coef(theirs))
  near(deviance(fit), deviance(theirs))
  near(fit$likelihood$dispersion, summary(theirs)$dispersion)
  near(residuals(fit), residuals(theirs))
  near(coef(update(fit, family = family(fit), power = NULL)), coef(fit))
})

test_that("an unshrunk start-stop fit is coxph's", {
  heart <- survival::heart
  formula <- survival::Surv(start, stop, event) ~ age + year + surgery + transplant
  fit <- subshrink(formula, heart, cluster = id, family = "cox", k = 4, penalty = "none")
  theirs <- survival::coxph(formula, heart, model = TRUE)
  near(as.numeric(logLik(fit)), -290.565616)
  near(coef(fit), coef(theirs))
  near(residuals(fit, "deviance"), residuals(theirs, "deviance"))
  curves <- summary(survival::survfit(theirs, heart[1:3, ]), times = c(30, 300))
  near(unname(predict_survival(fit, heart[1:3, ], c(30, 300))), unname(t(curves$surv)))
  columns <- heart[c("start", "stop", "event")]
  again <- subshrink(fit$x, columns, cluster = heart$id, family = "cox", k = 4, penalty = "none")
  near(coef(again), coef(fit))
  expect_equal(glance(fit)$nevent, 75)
  heart$start[4] <- 0
  refused(update(fit, data = heart[-1, ]), "the rows \"3\" and \"4\"")
})

test_that("an unshrunk Fine-Gray fit is that of finegray and coxph", {
  rows <- illness()
  fit <- subshrink(
    Surv(time, cause) ~ age + sex, rows,
    family = "fine_gray", event = "pcm", k = 2, penalty = "none"
  )
  long <- survival::finegray(survival::Surv(time, cause) ~ age + sex, rows, etype = "pcm")
  theirs <- survival::coxph(
    survival::Surv(fgstart, fgstop, fgstatus) ~ age + sex, long,
    weights = fgwt, robust = FALSE, model = TRUE
  )
  near(as.numeric(logLik(fit)), -789.935826)
  near(coef(fit), coef(theirs))
  curves <- summary(survival::survfit(theirs, rows[1:3, ], se.fit = FALSE), times = c(60, 240))
  near(unname(predict_risk(fit, rows[1:3, ], c(60, 240))), unname(1 - t(curves$surv)))
  expect_output(print(summary(fit)), "Competing: +death")
  near(coef(update(fit, survival::Surv(time, code) ~ ., event = 1)), coef(fit))
  deaths <- update(fit, event = "death")
  expect_equal(glance(deaths)$nevent, sum(rows$code == 2))
  columns <- cbind(rows$time, rows$code)
  again <- subshrink(fit$x, columns, family = "fine_gray", event = 2, k = 2, penalty = "none")
  near(coef(again), coef(deaths))
  expect_equal(as.character(model.frame(again)$status), as.character(rows$code))
})

# For each family, a response of 90 rows that depends on the first column alone.
made <- withr::with_seed(1, {
  x <- matrix(rnorm(360), 90, dimnames = list(NULL, letters[1:4]))
  signal <- 2 * x[, 1] + rlogis(90)
  grade <- cut(signal, c(-Inf, -1, 1, Inf), c("low", "mid", "high"))
  list(x = x, y = list(
    ordinal = grade, multinomial = as.character(grade), mgaussian = cbind(u = signal, v = -x[, 1]),
    tweedie = pmax(signal, 0),
    fine_gray = data.frame(exp(-signal), (1 + (signal > -1)) * rep(c(1, 1, 1, 1, 0), 18))
  ))
})

for (family in names(made$y)) {
  test_that(paste(family, "is tuned, follows a path and is saved"), {
    y <- made$y[[family]]
    x <- made$x
    options <- list(family = family, event = if (family == "fine_gray") 2, lambdas = 0.1, k_max = 2)
    fitted_by <- function(fitter, ...) do.call(fitter, c(list(...), options, seed = 1))
    fit <- fitted_by(subshrink, x, y, foldid = rep(1:3, 30), keep = "d")
    expect_true(all(c("a", "d") %in% fit$selected))
    path <- fitted_by(subshrink_path, x, y, keep = "d")
    near(coef(path), coef(fit, k = 0:2), 1e-5)
    near(predict(path, x, type = "response"), predict(fit, x, "response", k = 0:2), 1e-5)
    one <- at(path, k = 1)
    near(residuals(path, k = 1), residuals(one), 1e-5)
    near(tidy(path)$estimate[tidy(path)$k == 1], tidy(one)$estimate, 1e-5)
    expect_equal(summary(path)$selected[1:2], c("d", "a, d"))

    rows <- data.frame(x[, 1:3], d = replace(x[, 4], 5, NA))
    rows$y <- if (is.data.frame(y)) as.matrix(y) else y
    held <- fitted_by(subshrink, y ~ ., rows[1:60, ], validation = rows[61:90, ])
    expect_true("a" %in% held$selected)
    padded <- fitted_by(subshrink_path, y ~ ., rows, na.action = na.exclude)
    expect_true(all(is.na(take_rows(fitted(padded, k = 1), 5))))
    expect_equal(NROW(residuals(padded)), 90)
    filled <- fitted_by(subshrink_path, y ~ ., rows, missing = "impute")
    expect_false(anyNA(fitted(filled)))
    rows$d <- x[, 4]
    twice <- at(fitted_by(subshrink_path, y ~ ., list(rows, rows), keep = "d"), k = 1)
    near(unname(fitted(twice)), unname(fitted(one)), 1e-2)

    file <- withr::local_tempfile()
    saveRDS(held, file)
    local_mocked_bindings(core = function() stop("Python was called."))
    loaded <- readRDS(file)
    expect_equal(predict(loaded, rows[-5, ], "response"), predict(held, rows[-5, ], "response"))
    expect_output(print(summary(loaded)), family_of(held)$title)
    expect_match(html_result(loaded), "<table")
    expect_equal(nrow(augment(loaded)), 59)
  })
}

test_that("classes come from a sparse matrix, and from each model of a path", {
  skip_if_not_installed("Matrix")
  y <- made$y$ordinal
  for (family in c("ordinal", "multinomial")) {
    sparse <- Matrix::Matrix(made$x, sparse = TRUE)
    path <- subshrink_path(sparse, y, family = family, lambdas = 0.1, k_max = 1)
    dense <- subshrink(made$x, y, family = family, lambda = 0.1, k = 1)
    near(coef(path, k = 1), coef(dense), 1e-5)
    labels <- predict(path, sparse, type = "class")
    expect_equal(labels[, "k=1"], as.character(predict(dense, type = "class")))
    expect_equal(unique(labels[, "k=0"]), names(which.max(table(y))))
    expect_equal(as.character(model.frame(dense)$y), as.character(y))
  }
})

test_that("groups, constraints and clusters hold for a matrix of coefficients", {
  rows <- data.frame(made$x, y = made$y$multinomial, g = gl(3, 30), id = gl(30, 3))
  fit <- subshrink(
    y ~ a * b + c + g, rows,
    family = "multinomial", lambda = 0.1, k = 4, groups = "terms", hierarchy = "strong",
    exclusive = list(c("a", "c")), cluster = id
  )
  expect_setequal(fit$selected, c("a", "b", "a:b", "g2", "g3"))
  expect_equal(unname(rowSums(coef(fit))), numeric(7))
  expect_null(held_coefficients(fit))
  expect_output(print(summary(fit)), "Clusters: +30")
})

test_that("a response under the wrong family points to the right one", {
  rows <- illness()
  fit <- function(formula, family, ...) subshrink(formula, rows, family = family, k = 1, ...)
  refused(fit(cause ~ age, "gaussian"), "\"multinomial\"")
  refused(fit(cause ~ age, "binomial"), "\"ordinal\"")
  refused(fit(cbind(time, code) ~ age, "poisson"), "\"mgaussian\"")
  refused(fit(time ~ age, "mgaussian"), "\"gaussian\"")
  refused(fit(Surv(time, cause) ~ age, "cox"), "\"fine_gray\"")
  refused(fit(Surv(time, code) ~ age, "cox"), "\"fine_gray\"")
  refused(fit(cbind(time, code) ~ age, "cox"), "\"fine_gray\"")
  refused(fit(Surv(time, cause) ~ age, "multinomial"), "\"fine_gray\"")
  refused(fit(Surv(time - 1, time, code) ~ age, "fine_gray", event = 1), "start-stop")
  refused(fit(cbind(time, time, code > 0) ~ age, "cox"), "not after its start")
  refused(fit(Surv(time, cause) ~ age, "fine_gray"), "needs event")
  refused(fit(Surv(time, cause) ~ age, "fine_gray", event = "gout"), "never occurs")
  refused(fit(Surv(time, cause) ~ age, "fine_gray", event = "none"), "never occurs")
  refused(fit(as.character(cause) ~ age, "ordinal"), "no order")
  refused(fit(factor(as.character(cause)) ~ age, "ordinal"), "no order")
  refused(fit(cause ~ age - 1, "ordinal"), "thresholds")
  refused(fit(time ~ age, "gamma", power = 1.2), "\"tweedie\"")
  refused(fit(time ~ age, "tweedie", power = 2), "between 1 and 2")
  refused(fit(Surv(time, code > 0) ~ age, "cox", event = 1), "\"fine_gray\"")
  refused(fit(cause ~ age + offset(time), "multinomial"), "several coefficients")
  refused(predict(homes("multinomial"), type = "terms"), "several coefficients")
  refused(predict(homes("ordinal"), interval = "prediction"), "not available")
})
