gapped_frame <- function(n = 120) {
  set.seed(2)
  data <- data.frame(a = rexp(n), b = rnorm(n), g = sample(c("p", "q", "z"), n, TRUE))
  data$h <- sample(c("u", "v"), n, TRUE)
  data$y <- log(data$a) + data$b + (data$g == "q") + 2 * (seq_len(n) <= 15) + rnorm(n)
  data$a[1:15] <- data$g[10:30] <- data$y[c(1, 40:44)] <- NA
  data
}

# What missing = "impute" should make of `new`.
by_hand <- function(new, training = new) {
  training <- training[!is.na(training$y), ]
  new$flag <- as.double(is.na(new$a))
  new$a[is.na(new$a)] <- median(training$a, na.rm = TRUE)
  new$b[is.na(new$b)] <- median(training$b)
  new$g <- factor(replace(new$g, is.na(new$g), "missing"), c("p", "q", "z", "missing"))
  new$h[is.na(new$h)] <- names(which.max(table(training$h)))
  new
}

test_that("gaps are filled before any transform, in training rows and in new ones", {
  data <- gapped_frame()
  fit <- least_squares(y ~ log(a) + poly(b, 2) + g + h, data, missing = "impute")
  truth <- lm(y ~ log(a) + poly(b, 2) + g + h + flag, by_hand(data))
  expect_equal(unname(coef(fit)), unname(coef(truth)))
  expect_equal(tail(names(coef(fit)), 3), c("gmissing", "hv", "a[missing]"))
  expect_equal(fit$filled$counts, c(a = 14, g = 21))
  expect_equal(fit$filled$columns, list(a = c(1, 8), g = 4:6))
  new <- transform(data[5:35, ], b = replace(b, 1:2, NA), h = replace(h, 2:3, NA))
  expected <- predict(truth, by_hand(new, data))
  expect_equal(predict(unserialize(serialize(fit, NULL)), new), expected)
  expect_equal(augment(fit, newdata = new)$.fitted, unname(expected))
  expect_equal(drop(model.matrix(fit, new) %*% coef(fit)), expected)
  blank <- data.frame(a = NA, b = NA, g = NA, h = NA)
  expect_equal(predict(fit, blank), predict(truth, by_hand(blank, data)))
  path <- subshrink_path(formula(fit), data, missing = "impute", penalty = "none")
  expect_equal(predict(path, new, k = 8), expected)
  expect_equal(fitted(suppressWarnings(refit(fit))), fitted(truth))
  expect_equal(augment(fit)$a, data$a[!is.na(data$y)])
  expect_no_warning(augment(fit, data))
  expect_equal(coef(update(fit, . ~ . - h))[["a[missing]"]], coef(update(truth, ~ . - h))[["flag"]])
  expect_no_error(terms_data(fit))
})

test_that("fills come from the rows in use, and roles are never filled", {
  data <- transform(gapped_frame(), w = replace(rep(1, 120), 50:75, c(NA, 0)))
  data$b[60:62] <- NA
  fit <- least_squares(y ~ a + b + offset(b), data, h == "u", w, missing = "impute")
  used <- subset(data, h == "u" & !is.na(w + b + y) & w > 0)
  expect_equal(unname(coef(fit)), unname(coef(lm(y ~ a + b + flag + offset(b), by_hand(used)))))
  loose <- with(used, least_squares(y ~ a + b + offset(b), missing = "impute"))
  expect_equal(coef(loose), coef(fit))
})

test_that("dates, logicals, codes and matrices are filled by their meaning", {
  data <- data.frame(y = rnorm(60), day = as.Date("2020-01-01") + sample(60), code = c(2, 10, 30))
  data$yes <- rnorm(60) > -0.5
  data$m <- cbind(u = rnorm(60), v = rnorm(60))
  data$day[1:5] <- data$code[6:11] <- data$yes[12:17] <- data$m[18:23, 2] <- NA
  fit <- least_squares(y ~ day + factor(code) + yes + m, data, missing = "impute")
  x <- model.matrix(fit)
  expect_equal(x[1, "day"], as.double(median(data$day, na.rm = TRUE)))
  expect_equal(x[18, "mv"], median(data$m[, 2], na.rm = TRUE))
  expect_equal(unname(c(x[12, "yesTRUE"], x[6, "factor(code)10"])), c(1, 1))
  marks <- c("day[missing]", "code[missing]", "yes[missing]", "mv[missing]")
  expect_equal(unname(apply(x[, marks], 2, which.max)), c(1, 6, 12, 18))
  expect_equal(predict(fit, data), fitted(fit))
  expect_equal(augment(fit)[c("day", "m")], data[c("day", "m")], ignore_attr = TRUE)
})

test_that("a term that sees to its own gaps still gets them", {
  data <- gapped_frame()
  formula <- y ~ ifelse(is.na(a), 0, a) + addNA(g)
  expect_equal(coef(least_squares(formula, data, missing = "impute")), coef(lm(formula, data)))
  expect_error(subshrink(y ~ a + is.na(a), data, missing = "impute"), "looks for the gaps of \"a\"")
})

test_that("a wide dot, a matrix and a sparse matrix are filled alike", {
  skip_if_not_installed("Matrix")
  x <- as.matrix(noise_frame(61, 120))
  x[, 1:60] <- x[, 1:60] * (runif(61 * 60) < 0.6) + rep(c(0, 0, 1, -1), each = 61) * (1:61 > 20)
  y <- 3 * x[, 3] + 3 * x[, 70] + 9 * (1:61 <= 8) + rnorm(61)
  x[1:8, 3] <- x[sample(length(x), 100)] <- x[, 120] <- NA
  medians <- c(apply(x[, -120], 2, median, na.rm = TRUE), 0)
  flags <- is.na(x)[, colSums(is.na(x)) %in% 1:60]
  truth <- cbind(ifelse(is.na(x), rep(medians, each = 61), x), flags)
  new <- replace(x[1:10, ], cbind(2, 1:120), NA)
  expected <- subshrink(unname(truth), y, k = 3, lambda = 0.1, seed = 1)
  blank <- sum(c(1, medians, rep(1, ncol(flags))) * coef(expected))
  for (kind in list(identity, function(x) Matrix::Matrix(x, sparse = TRUE), as.data.frame)) {
    options <- list(k = 3, lambda = 0.1, seed = 1, missing = "impute")
    given <- if (is.data.frame(kind(x))) list(y ~ ., cbind(kind(x), y)) else list(kind(x), y)
    fit <- do.call(subshrink, c(given, options))
    expect_equal(is_sparse(fit$x), is_sparse(kind(x)))
    expect_equal(as.matrix(fit$x), truth, ignore_attr = TRUE)
    expect_equal(fit$selected, c("V3", "V70", "V3[missing]"))
    expect_equal(unname(predict(fit, kind(new))), replace(unname(fitted(expected))[1:10], 2, blank))
    expect_equal(fit$filled$counts[["V3"]], sum(is.na(x[, 3])))
  }
})

test_that("a flag joins the group of its number, and validation rows are filled", {
  data <- gapped_frame()
  fit <- subshrink(y ~ log(a) + g, data, missing = "impute", groups = "terms", k = 1, lambda = 0)
  expect_equal(fit$groups[["a[missing]"]], "log(a)")
  x <- as.matrix(data[c("a", "b")])
  fit <- subshrink(x, data$y, missing = "impute", groups = c("one", "two"), k = 1, lambda = 0)
  expect_equal(unname(fit$groups), c("one", "two", "one"))
  odd <- seq(1, 120, 2)
  tuned <- function(...) subshrink(..., penalty = "none", seed = 1)$tuning
  whole <- by_hand(data, data[odd, ])
  truth <- tuned(y ~ a + b + flag, whole[odd, ], validation = whole[-odd, ])
  expect_equal(tuned(y ~ a + b, data[odd, ], validation = data[-odd, ], missing = "impute"), truth)
  rest <- list(x = x[-odd, ], y = data$y[-odd])
  expect_equal(tuned(x[odd, ], data$y[odd], validation = rest, missing = "impute"), truth)
})

test_that("messages about dropped rows name the remedy that is left", {
  data <- gapped_frame()
  expect_warning(least_squares(y ~ ., data), "give missing = \"impute\"")
  data$y[1:50] <- NA
  expect_warning(least_squares(y ~ ., data, missing = "impute"), "not the response")
  expect_error(subshrink(y ~ ., data, missing = "mean"), "missing must be \"drop\" or \"impute\"")
})

test_that("the summary counts the fills, and effects warn of them", {
  fit <- least_squares(y ~ log(a) + b + g, gapped_frame(), missing = "impute", keep = "b")
  expect_match(printed(summary(fit)), "a (14)", fixed = TRUE)
  expect_warning(effects(fit), "imputations")
})

test_that("R and Python fill and code alike", {
  core()
  in_python <- reticulate::py_eval(paste(
    "lambda file, new, **options: __import__('pysubshrink')",
    ".subshrink('y ~ np.log(a) + b + g + h', __import__('pandas').read_csv(file), **options)",
    ".fit(k=3, lam=0.5).predict(__import__('pandas').read_csv(new), unseen='reference').tolist()"
  ))
  data <- gapped_frame()
  data$y <- data$y + 2 * (data$h == "u") + 2 * (data$g %in% "p")
  new <- transform(data[5:35, ], b = replace(b, 1:2, NA), h = replace(h, 2:4, c(NA, NA, "new")))
  files <- c(withr::local_tempfile(), withr::local_tempfile())
  Map(write.csv, list(data, new), files)
  for (levels in c("first", "common", "all")) {
    for (more in list(NULL, list(groups = "terms"), list(keep = "g"))) {
      options <- c(list(missing = "impute", levels = levels), more)
      fit <- do.call(subshrink, c(list(y ~ log(a) + b + g + h, data, k = 3, lambda = 0.5), options))
      theirs <- do.call(in_python, c(as.list(files), options))
      expect_equal(unname(predict(fit, new, unseen = "reference")), theirs, tolerance = 1e-6)
    }
  }
})

test_that("the raw Ames file predicts every house of its last year", {
  file <- test_path("..", "..", "..", "..", "shared", "data", "ames_raw.csv")
  skip_if_not(file.exists(file), "../shared is not here")
  ames <- read.csv(file)
  last <- ames$Yr.Sold == max(ames$Yr.Sold)
  fit <- subshrink(
    log(SalePrice) ~ . - Order - PID, ames[!last, ], missing = "impute", k = 15, lambda = 0.1,
    min_count = 5
  )
  errors <- predict(fit, ames[last, ], unseen = "reference") - log(ames$SalePrice[last])
  expect_equal(nobs(fit), sum(!last))
  expect_lt(mean(abs(errors)), 0.12)
})
