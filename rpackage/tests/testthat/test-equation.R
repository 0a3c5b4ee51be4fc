# A reader who has only the printed text. Levels are text, so a number is compared as its label.
by_hand <- function(text, row) {
  blocks <- strsplit(strsplit(text, "\n\n")[[1]], "\n")
  cells <- function(lines) strsplit(trimws(lines), " {2,}")
  known <- list2env(c(as.list(row), ln = log, mod = `%%`, true = TRUE, false = FALSE, not = `!`))
  calculate <- function(line) {
    line <- gsub("(`[^`]*`|\\w+) is missing", "is.na(row$\\1)", line)
    changes <- c(" = " = " == ", " and " = " & ", "if(" = "ifelse(", "[" = "(", "]" = ")")
    for (old in names(changes)) line <- gsub(old, changes[[old]], line, fixed = TRUE)
    eval(str2lang(line), known)
  }
  curve <- function(lines) {
    rows <- cells(lines[-(1:3)])
    function(x) {
      own <- Find(function(r) r[1] == "any x" || eval(str2lang(r[1]), list(x = x)), rows)
      sum(as.double(own[-(1:2)]) * (x - as.double(own[2]))^(seq_along(own[-(1:2)]) - 1))
    }
  }
  for (block in blocks) {
    if (grepl("^f\\d+\\(x\\) =", block[1])) known[[sub("\\(.*", "", block[1])]] <- curve(block)
    for (fill in lapply(if (startsWith(block[1], "Fills")) block[-1], str2lang)) {
      if (is.na(eval(fill[[2]], known))) eval(fill, known)
    }
  }
  known$eta <- calculate(sub("^eta = ", "", paste(blocks[[3]], collapse = " ")))
  baseline <- Find(function(block) startsWith(block[1], "survival"), blocks)
  if (is.null(baseline)) {
    return(calculate(sub("^[a-z ]+ = ", "", blocks[[2]])))
  }
  own <- Filter(function(line) calculate(line[1]), cells(baseline[-(1:2)]))
  vapply(own, function(line) {
    known$centre <- as.double(line[2])
    calculate(sub("S0(t)", line[4], sub(".* = ", "", baseline[1]), fixed = TRUE))
  }, 0)
}

recomputed <- function(text, rows) {
  sapply(seq_len(nrow(rows)), function(i) by_hand(text, rows[i, ]))
}

patients <- function(n = 120, seed = 1, spread = 1) {
  set.seed(seed)
  data <- data.frame(
    x = spread * rnorm(n), z = exp(spread * rnorm(n) / 2), "dose (mg)" = rnorm(n),
    g = sample(c("a", "say \"b\"", "c"), n, TRUE), site = sample(2, n, TRUE),
    stage = ordered(sample(3, n, TRUE)), smokes = runif(n) < 0.4, far = 1e7 + rnorm(n),
    check.names = FALSE
  )
  data$y <- exp((sin(data$x) + (data$g == "a") + data$far - 1e7 + rnorm(n)) / 3)
  cbind(data, count = rpois(n, data$y), time = rexp(n, data$y), status = rbinom(n, 1, 0.7))
}

# A fit with every column in it.
whole <- function(formula, data = patients(), ...) {
  k <- ncol(subshrink(formula, data, k = 0, lambda = 0.1, ...)$x)
  subshrink(formula, data, k = k, lambda = 0.1, min_count = 1, ...)
}

test_that("the text alone gives predictions within and beyond the training range", {
  new <- patients(15, seed = 2, spread = 2)
  power <- 2
  formulas <- c(
    y ~ splines::bs(x, df = 5) + splines::ns(log(z), 3) + poly(`dose (mg)`, 3) + scale(far),
    y ~ splines::ns(x, 2) * g + poly(z, 2, raw = TRUE):smokes + stage + factor(site),
    y ~ 0 + x + x:g + z:stage + I((z - mean(z))^power) + I(x > median(x) & z < 1) + pmin(x, 1),
    y ~ far + splines::bs(x, knots = 0, degree = 1) + ifelse(g == "a", -x, x / (z * 2))
  )
  for (formula in formulas) {
    fit <- whole(formula)
    expected <- unname(suppressWarnings(predict(fit, new)))
    expect_equal(recomputed(equation(fit), new), expected, tolerance = 1e-5)
  }
})

test_that("the link, the fills and the offset are in the text, from a formula or a matrix", {
  data <- patients()
  data$x[1:9] <- data$g[7:14] <- data$`dose (mg)`[c(2, 15)] <- NA
  formula <- count ~ splines::ns(x, 2) + g + `dose (mg)` + offset(log(z))
  fit <- whole(formula, data, family = "poisson", missing = "impute", levels = "all")
  expected <- unname(predict(fit, data[1:20, ], type = "response"))
  expect_equal(recomputed(equation(fit), data[1:20, ]), expected, tolerance = 1e-5)

  x <- as.matrix(data[c("x", "dose (mg)")])
  fit <- subshrink(
    x, data$status, family = "binomial", offset = data$z, missing = "impute", k = 4, lambda = 0.1,
    min_count = 1
  )
  rows <- cbind(data, offset = data$z)[1:20, ]
  expect_equal(recomputed(equation(fit), rows), unname(fitted(fit))[1:20], tolerance = 1e-5)
  expect_error(equation(fit, times = 1), "not available for family = \"binomial\"")
})

test_that("survival in each stratum comes from the text, even with a column far from 0", {
  skip_if_not_installed("survival")
  fit <- whole(Surv(time, status) ~ splines::ns(x, 2) + far + strata(site, g), family = "cox")
  new <- patients(12, seed = 2)
  expected <- unname(t(predict_survival(fit, new, c(0.2, 1))))
  expect_equal(recomputed(equation(fit, c(0.2, 1)), new), expected, tolerance = 1e-5)
})

test_that("a user's function stands as it is, even under a name of R's", {
  log <- function(x) x^3
  fit <- subshrink(y ~ log(z) + splines::ns(atan(x), 2), patients(), k = 3, lambda = 0.1)
  expect_output(print(equation(fit)), " * {log(z)}\n    + f1({atan(x)})", fixed = TRUE)
  fit <- subshrink(y ~ as.numeric(stage), patients(), k = 1, lambda = 0.1)
  expect_match(equation(fit), '{as.numeric(factor(stage, c("1", "2", "3")))}', fixed = TRUE)
})

test_that("ratios are for the step that is named, and a spline's columns have none", {
  data <- patients()
  fit <- subshrink(
    count ~ splines::ns(x, 2) + z + `dose (mg)` + smokes, data,
    family = "poisson", keep = "splines::ns(x, 2)", k = 3, lambda = 0.1
  )
  ratio <- function(name, step) {
    moved <- replace(data[1, ], name, data[1, name] + step)
    unname(predict(fit, moved, type = "response") / predict(fit, data[1, ], type = "response"))
  }
  sd_z <- sqrt(mean((data$z - mean(data$z))^2))
  table <- coef(summary(fit, per = "sd"))
  expect_equal(unname(table["z", c("Rate ratio", "Per")]), c(ratio("z", sd_z), sd_z))
  expect_equal(table["smokesTRUE", "Per"], 1)
  named <- summary(fit, per = c("dose (mg)" = 10, z = "sd"))
  expect_equal(unname(coef(named)[4:5, 2]), c(ratio("z", sd_z), ratio("dose (mg)", 10)))
  expect_length(grep("^Rate ratio: exp", named$wording$notes), 1)
  expect_equal(unname(which(is.na(coef(summary(fit))[, "Rate ratio"]))), 1:3)
  found <- effects(fit, seed = 1)
  expect_equal(tidy(found, exponentiate = TRUE)$estimate, c(NA_real_, NA_real_))
  expect_output(print(found), "cannot change alone")
  expect_error(summary(fit, per = c(x = 2)), "no column of the model")
  expect_error(summary(fit, per = 2), "per must be")
  expect_error(summary(whole(y ~ x + z), per = "sd"), "has no ratios")
})

test_that("a pooled refit has no ratio for the columns of a spline", {
  tables <- list(patients(), transform(patients(), x = x + 0.1))
  tables <- lapply(tables, `[`, c("status", "x", "z"))
  fit <- whole(status ~ splines::ns(x, 2) + z, tables, family = "binomial")
  ratios <- tidy(suppressWarnings(refit(fit)), exponentiate = TRUE)
  expect_equal(is.na(ratios$estimate), c(FALSE, TRUE, TRUE, FALSE))
})
