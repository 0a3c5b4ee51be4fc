# Values and formulas are read by what they mean. The truth is lm() on plain numbers.

rows <- withr::with_seed(1, {
  data.frame(x = rnorm(40), z = runif(40, 1, 9), g = rep(c("u", "v", "w"), length.out = 40))
})
rows$y <- rows$x + rows$z + (rows$g == "w") + sin(1:40)

test_that("user-missing values are missing in every role", {
  skip_if_not_installed("haven")
  plain <- transform(rows, w = rep(1:2, 20), o = z / 3)
  coded <- plain
  for (i in seq_along(roles <- c("x", "y", "w", "o", "z"))) {
    plain[i, roles[i]] <- NA
    coded[[roles[i]]] <- haven::labelled_spss(replace(coded[[roles[i]]], i, 99), na_values = 99)
  }
  truth <- lm(y ~ x + log(z), plain, weights = w, offset = o)
  fit <- least_squares(y ~ x + log(z), coded, weights = w, offset = o)
  expect_equal(coef(fit), coef(truth))
  expect_equal(predict(fit, coded), predict(truth, plain))
  expect_equal(augment(fit, newdata = coded)$.resid, unname(plain$y - predict(truth, plain)))
  outcome <- function(d) {
    x <- d[c("x", "z")]
    fit <- subshrink(x, d$y, weights = d$w, offset = d$o, lambda = 0, seed = 1,
      validation = list(x = x, y = d$y, weights = d$w, offset = d$o)
    )
    other <- subshrink(y ~ x + z, d, weights = w, validation = d, lambda = 0, seed = 1)
    list(fit$tuning, predict(fit, x, newoffset = d$o), other$tuning)
  }
  expect_equal(outcome(coded), outcome(plain))
  folds <- haven::labelled_spss(c(9, rep(1:3, 13)), na_values = 9)
  expect_error(subshrink(y ~ x, rows, foldid = folds), "missing labels")
})

test_that("an integer64 counts as its value", {
  skip_if_not_installed("bit64")
  plain <- transform(rows, z = replace(round(z * 1e9) - 5e9, 3, NA), y = round(9 * y))
  long <- plain
  long[c("z", "y")] <- lapply(plain[c("z", "y")], bit64::as.integer64)
  for (formula in c(y ~ ., y ~ x + I(z^2))) {
    fit <- least_squares(formula, long)
    expect_equal(predict(fit, long), predict(lm(formula, plain), plain))
  }
  truth <- unname(coef(lm(y ~ z, plain)))
  expect_equal(unname(coef(least_squares(long$y ~ long$z))), truth)
  expect_equal(unname(coef(subshrink(long$z, long$y, k = 1, penalty = "none"))), truth)
})

test_that("dates and durations predict alike in any class, unit and time zone", {
  rows$day <- as.Date("2020-01-01") + 7 * (1:40)
  rows$time <- as.POSIXct(format(rows$day), tz = "Asia/Tokyo")
  rows$wait <- as.difftime(rows$z, units = "hours")
  new <- rows
  new$day <- as.POSIXlt(rows$time)
  new$time <- rows$day
  units(new$wait) <- "mins"
  for (formula in c(y ~ day + wait, y ~ time + log(as.numeric(wait)), y ~ as.numeric(day))) {
    expect_equal(predict(least_squares(formula, rows), new), fitted(lm(formula, rows)))
  }
  expect_equal(predict(least_squares(y ~ day, new), rows), fitted(lm(y ~ day, rows)))
  expect_equal(nobs(least_squares(y ~ x, new, subset = day$mon > 0)), 36)
  fit <- least_squares(y ~ months(time), rows)
  attr(rows$time, "tzone") <- "UTC"
  expect_equal(predict(fit, rows), fitted(fit))
  expect_error(predict(least_squares(y ~ day, rows), list(day = rows$wait)), "a duration in")
})

test_that("terms that learn from the training rows predict single rows as fitted", {
  rows$m <- replace(rows$z, 17, NA)
  formulas <- c(
    y ~ I(x - mean(x)), y ~ I(scale(x)^2), y ~ base::scale(x), y ~ as.numeric(factor(g)),
    y ~ pmin(x, quantile(x, 0.9)), y ~ ifelse(is.na(m), median(m, na.rm = TRUE), m),
    y ~ poly(z, 2)[, 2], y ~ relevel(factor(g), "w"), y ~ factor(g, labels = c("a", "b", "c")),
    y ~ x + offset(z / max(z)), y ~ I(x + rep(1, length(x))), y ~ sapply(x, function(x) max(x, 0))
  )
  for (formula in formulas) {
    expect_no_warning(fit <- least_squares(formula, rows))
    alone <- vapply(1:40, function(i) predict(fit, rows[i, ]), 0)
    expect_equal(alone, unname(fitted(lm(formula, rows))), label = deparse1(formula))
  }
})

test_that("any other term that depends on other rows is warned of", {
  cap <- function(x) pmin(x, quantile(x, 0.95))
  for (formula in c(y ~ rank(x), y ~ cumsum(x), y ~ cap(x), y ~ ave(x, g), y ~ cut(x, 3))) {
    expect_warning(least_squares(formula, rows), "depends on the other rows")
  }
})

test_that("stray text and twin levels are warned of, unless factor() is written", {
  rows$power <- replace(as.character(rep(1:10, 4)), 3, "?")
  expect_warning(least_squares(y ~ power, rows), "numbers apart from \"?\"", fixed = TRUE)
  expect_no_warning(least_squares(y ~ factor(power), rows))
  for (twin in c("U", "u.", "u ", "\uff55")) {
    rows$g[1] <- twin
    expect_warning(least_squares(y ~ g, rows), "differ only in case")
  }
})

test_that("a formula that misleads says so", {
  for (formula in c(y ~ x + x^2, y ~ log(z)**2, y ~ x * x)) {
    expect_warning(least_squares(formula, rows), "For a power, write I")
  }
  expect_no_warning(least_squares(y ~ (x + z)^2 + I(x^2) + (x > 0 | z > 5), rows))
  expect_error(subshrink(y ~ x + (1 | g), rows), "random effect")
  expect_error(subshrink(y ~ (1 + x || g), rows), "random effect")
  expect_warning(subshrink(y ~ x + z, rows, k = 1, lambda = 0, groups = "terms"), "does nothing")
})

test_that("the dot leaves out a response that is looked up", {
  name <- "y"
  for (formula in c(rows[, 4] ~ ., get(name) ~ ., I(rows[[name]] + 0) ~ .)) {
    expect_warning(fit <- least_squares(formula, rows), "left out of the dot")
    expect_equal(coef(fit), coef(lm(y ~ ., rows)))
  }
  copy <- rows$y
  expect_warning(least_squares(copy ~ ., rows), "equals the response")
})

test_that("a new level costs only its own row", {
  new <- rows
  new$g[2] <- "other"
  for (formula in c(y ~ x + g, y ~ x + as.numeric(factor(g)))) {
    fit <- least_squares(formula, rows)
    truth <- replace(fitted(lm(formula, rows)), 2, NA)
    expect_error(predict(fit, new), "unseen = \"nan\"")
    expect_equal(predict(fit, new, unseen = "nan"), truth)
    expect_equal(augment(fit, newdata = new, unseen = "nan")$.fitted, unname(truth))
    path <- subshrink_path(formula, rows, penalty = "none")
    expect_equal(predict(path, new, k = 3, unseen = "nan"), truth)
  }
  expect_error(predict(fit, new, unseen = "zero"), "unseen must be")
  tuned <- function(held) subshrink(y ~ x + g, rows, validation = held, lambda = 0, seed = 1)
  expect_warning(fit <- tuned(new), "1 of 40 validation rows")
  expect_equal(fit$tuning, tuned(new[-2, ])$tuning)
})

test_that("an indicator gives way to a column of the same name", {
  rows$gv <- rows$z
  fit <- least_squares(y ~ g + gv, rows)
  expect_named(coef(fit), c("(Intercept)", "g[v]", "gw", "gv"))
  expect_equal(predict(fit, rows), fitted(lm(y ~ g + gv, rows)))
})

test_that("new rows may be a list that holds a matrix", {
  data <- list(y = rows$y, m = cbind(rows$x, rows$z), g = rows$g)
  new <- list(m = data$m[1:4, ], g = data$g[1:4])
  fit <- least_squares(y ~ m + g, data)
  expect_equal(predict(fit, new), predict(lm(y ~ m + g, data), new))
  expect_equal(augment(fit, newdata = new)$.fitted, unname(fitted(fit)[1:4]))
})
