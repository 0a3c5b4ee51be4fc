births <- transform(MASS::birthwt, race = factor(race), ftv = factor(pmin(ftv, 2)))[-1]
births$w <- rep_len(c(2, 0, 1, 3, 1), nrow(births))
candidates <- bwt ~ age + poly(lwt, 2) + race + smoke + ht + ui + ftv

test_that("weights follow subset and na.action as in lm", {
  births$age[3] <- NA
  births$w[9] <- NA
  truth <- lm(bwt ~ age + race, births, subset = lwt > 99, weights = w / 3, na.action = na.exclude)
  fit <- eval(as.call(c(least_squares, as.list(truth$call)[-1])))
  for (method in list(coef, fitted, residuals, weights, deviance)) {
    expect_equal(method(fit), method(truth))
  }
  expect_equal(fit$r.squared, summary(truth)$r.squared)
  expect_equal(augment(fit, births)$.fitted[births$lwt > 99], unname(fitted(truth)))
  by_matrix <- subshrink(births[1:2], births$bwt, weights = births$w, penalty = "none", k = 2)
  expect_equal(coef(by_matrix), coef(lm(bwt ~ age + lwt, births, weights = w)))
})

test_that("whole weights are repeated rows in CV, validation, paths and proofs", {
  rows <- rep(seq_len(nrow(births)), births$w)
  folds <- rep_len(1:3, nrow(births))
  formula <- bwt ~ age + lwt + race + smoke
  fit <- subshrink(formula, births, weights = w, foldid = folds, n_lambda = 4)
  truth <- subshrink(formula, births[rows, ], foldid = folds[rows], n_lambda = 4)
  expect_equal(fit$tuning$error, truth$tuning$error)
  expect_equal(coef(fit), coef(truth))
  expect_equal(nobs(fit), nobs(truth))
  expect_equal(certify(fit)$upper_bound, certify(truth)$upper_bound)
  expect_equal(
    tidy(subshrink_path(formula, births, weights = w, n_lambda = 2)),
    tidy(subshrink_path(formula, births[rows, ], n_lambda = 2))
  )
  held <- births[1:30, ]
  fit <- update(fit, foldid = NULL, validation = held)
  expect_equal(glance(fit)$error, weighted.mean((held$bwt - predict(fit, held))^2, held$w))
})

test_that("kept and grouped fits, paths and proofs equal brute force", {
  free <- setdiff(labels(terms(candidates)), "age")
  path <- subshrink_path(
    candidates, births, weights = w, keep = ~age, groups = "terms", penalty = "none", k_max = 8
  )
  proofs <- certify(path)
  for (k in 1:3) {
    models <- combn(free, k, simplify = FALSE, function(terms) {
      lm(reformulate(c("age", terms), "bwt"), births, weights = w)
    })
    best <- models[[which.min(vapply(models, deviance, 0))]]
    proof <- proofs[[as.character(k)]]
    for (values in list(coef(path, k = k), coef(proof$fit), coef(update(proof$fit)))) {
      expect_equal(values[values != 0], coef(best))
    }
    expect_true(proof$optimal && !proof$improved)
    expect_equal(proof$lower_bound, deviance(best) / 2)
  }
  expect_equal(coef(path, k = 20), coef(lm(candidates, births, weights = w)))
})

test_that("kept terms are unshrunk, and go by formula, term, column or position", {
  names(births)[1] <- "her age"
  truth <- coef(lm(bwt ~ `her age` + race, births))
  for (keep in list(~ race + `her age`, c("her age", "race"), c("`her age`", "race2", "race3"))) {
    fit <- subshrink(bwt ~ . - w, births, keep = keep, lambda = 1e9, cv = 3)
    expect_equal(coef(fit)[coef(fit) != 0], truth)
  }
  expect_output(print(summary(fit)), "Always in")
  fit <- subshrink(mpg ~ wt * hp, mtcars, keep = ~ hp:wt, k = 0, lambda = 0)
  expect_equal(fit$selected, "wt:hp")
  expect_equal(subshrink(mtcars[-1], mtcars$mpg, keep = 2, k = 0, lambda = 0)$selected, "disp")
  wide <- noise_frame(20, 150)
  expect_warning(
    fit <- subshrink(V1 ~ ., wide, keep = ~V70, groups = "terms", k = 2, lambda = 0), "does nothing"
  )
  expect_length(setdiff(fit$selected, "V70"), 2)
  expect_length(fit$selected, 3)
})

test_that("labels group the columns of a matrix, by name if they have names", {
  groups <- c(hp = "b", qsec = "a", wt = "a")
  fit <- subshrink(mtcars[c("wt", "hp", "qsec")], mtcars$mpg, groups = groups, k = 1, lambda = 0)
  expect_equal(fit$selected, c("wt", "qsec"))
  partly <- tidy(stability(update(fit, keep = "wt", k = 0), n_subsamples = 2))
  expect_equal(partly$frequency[match(c("a (kept part)", "a"), partly$term)], c(1, 0))
})

test_that("a sparse matrix gives the answers of a dense one", {
  set.seed(1)
  x <- Matrix::rsparsematrix(60, 12, 0.3)
  y <- 3 * x[, 2] - 2 * x[, 7] + rnorm(60)
  x[5, 2] <- NA
  answers <- function(x) {
    fit <- subshrink(x, y, weights = rep(1:2, 30), keep = 1, n_lambda = 4, cv = 3, seed = 1)
    held <- subshrink(x[1:40, ], y[1:40], validation = list(x = x[41:60, ], y = y[41:60]))
    list(
      coef(fit), fit$tuning, fitted(fit), predict(fit, x), predict(fit, x[1, , drop = FALSE]),
      augment(fit), certify(fit)$upper_bound, held$tuning,
      predict(subshrink_path(x, y, lambdas = 1, k_max = 2), x)
    )
  }
  expect_equal(answers(x), answers(as.matrix(x)), tolerance = 1e-6)
  x[9, 11] <- Inf
  expect_error(subshrink(x, y), "infinite values in the data: see \"x11\"")
})

test_that("a sparse matrix that would take 160 GB if dense is fitted", {
  set.seed(1)
  x <- Matrix::sparseMatrix(1:2e5, rep(1:1e5, 2), x = 1)
  y <- 50 * x[, 7] + rnorm(2e5)
  fit <- subshrink(x, y, k = 1, lambdas = 0, validation = list(x = x, y = y), min_count = 2)
  expect_equal(fit$selected, "x7")
  expect_named(augment(fit, newdata = x), c("x7", ".fitted"))
  expect_equal(predict(fit, x), unname(fitted(lm(y ~ x[, 7]))))
  expect_equal(certify(fit, time_limit = 1)$upper_bound, deviance(lm(y ~ x[, 7])) / 2)
})
