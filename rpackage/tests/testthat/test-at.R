fit <- subshrink(mpg ~ ., mtcars, k_max = 5, cv = 4, repeats = 1, seed = 1)

test_that("update() keeps the seed, unless it is asked not to", {
  stats::runif(1)
  again <- update(fit)
  expect_identical(again[c("coefficients", "tuning")], fit[c("coefficients", "tuning")])
  expect_identical(update(fit, rule = "1se")$tuning, fit$tuning)
  expect_false(identical(update(fit, seed = NULL)$tuning, fit$tuning))
  path <- subshrink_path(mpg ~ ., mtcars, k_max = 1, lambdas = 1)
  expect_equal(update(path, k_max = 2)$seed, path$seed)
})

test_that("update() gives the release's fits and path again", {
  old <- released_object("formula")
  expect_equal(update(old)[c("coefficients", "tuning")], old[c("coefficients", "tuning")])
  old <- released_object("path")
  x <- old$x
  expect_equal(coef(update(old), lambda = 1), coef(old, lambda = 1))
})

test_that("another cell is the best of the table, and is the fit at its k and lambda", {
  for (k in 1:3) {
    scores <- fit$tuning[fit$tuning$k == k, ]
    other <- at(fit, k = k)
    expect_equal(glance(other)$error, min(scores$error))
    direct <- subshrink(mpg ~ ., mtcars, k = k, lambda = scores$lambda[which.min(scores$error)])
    expect_equal(coef(fit, k = k), coef(direct))
    expect_equal(predict(fit, mtcars[1:3, ], k = k), predict(direct, mtcars[1:3, ]))
  }
  expect_equal(coef(update(other)), coef(other))
  expect_equal(coef(fit, k = 2:3)[, "k=3"], coef(other))
  expect_equal(predict(fit, k = 2:3)[, "k=3"], fitted(other))
  small <- update(fit, rule = "1se")
  expect_equal(coef(fit, rule = "1se"), coef(small))
  expect_equal(coef(update(at(other, rule = "1se"))), coef(small))
  expect_equal(coef(small, rule = "min"), coef(fit))
  expect_equal(coef(fit, lambda = fit$lambda), coef(fit))
  off_grid <- at(fit, k = 7, lambda = 0.123)
  expect_null(off_grid$tuning)
  expect_equal(coef(off_grid), coef(subshrink(mpg ~ ., mtcars, k = 7, lambda = 0.123)))
  expect_equal(coef(update(off_grid)), coef(off_grid))
  expect_output(print(summary(other)), "4-fold")
})

test_that("paths, criteria and the release's fits have other cells too", {
  path <- subshrink_path(am ~ wt + hp + qsec, mtcars, family = binomial, lambdas = c(0.5, 0.1))
  cell <- at(path, k = 2, lambda = 0.1)
  expect_equal(coef(cell), coef(path, k = 2, lambda = 0.1), tolerance = 1e-6)
  expect_equal(deviance(path, 2, 0.1), sum(residuals(path, 2, 0.1)^2), tolerance = 1e-6)
  expect_equal(summary(path, lambda = 0.1)$deviance[3], deviance(cell))
  by_bic <- subshrink(mpg ~ ., mtcars, penalty = "none", select = "bic")
  expect_equal(at(by_bic, k = 2)$selected, c("cyl", "wt"))
  expect_error(at(by_bic, rule = "1se"), "standard errors", class = "subshrink_error")
  old <- released_object("formula")
  expect_equal(coef(old, rule = "min"), coef(old))
  expect_equal(glance(at(old, k = 1))$error, min(old$tuning$error[old$tuning$k == 1]))
})

test_that("a request that cannot be met names the remedy", {
  refused <- function(code, text) expect_error(code, text, class = "subshrink_error")
  refused(coef(fit, s = "lambda.1se"), 'rule = "1se"')
  refused(predict(fit, mtcars, s = "lambda.1se"), 'rule = "1se"')
  refused(summary(fit, k = 2), "use at")
  refused(coef(fit, k = 9), "Give lambda too")
  refused(coef(fit, k = 1.5), "whole")
  refused(coef(fit, k = c(1, NA)), "finite")
  refused(at(fit), "give k, lambda or rule")
  refused(predict(fit, k = 1:2, interval = "prediction"), "one model")
})

test_that("a path's summary has the measures of leaps", {
  skip_if_not_installed("leaps")
  path <- subshrink_path(Fertility ~ ., swiss, penalty = "none", k_max = 6)
  table <- summary(path)[2:6, ]
  truth <- summary(leaps::regsubsets(Fertility ~ ., swiss))
  expect_equal(c(table[c("rss", "adj.r.squared", "cp")]), truth[c("rss", "adjr2", "cp")],
    ignore_attr = TRUE
  )
  expect_equal(diff(table$bic), diff(truth$bic))
  expect_equal(summary(path)$rss[7], truth$rss[5])
  old <- released_object("path")
  rss <- vapply(1:6, function(i) sum(residuals(old, old$cells$k[i], old$cells$lambda[i])^2), 0)
  expect_equal(summary(old)$rss, rss)
  old$support[1] <- 3L
  expect_warning(table <- summary(old), "other columns for 1")
  expect_equal(sum(is.na(table$rss)), 1)
  local_mocked_bindings(core = function() stop(errorCondition("", class = "subshrink_setup_error")))
  expect_warning(expect_equal(summary(path)$selected[2], "Education"), "need Python")
})

test_that("a term's share and rows are as defined", {
  fit <- subshrink(mpg ~ poly(wt, 2) + factor(cyl) + hp, mtcars, keep = ~hp, k = 4, lambda = 0)
  parts <- predict(lm(formula(fit), mtcars), type = "terms")
  table <- term_table(fit)
  expect_equal(table$term, colnames(parts))
  expect_equal(table$share, as.vector(cov(parts, rowSums(parts))) / var(rowSums(parts)))
  expect_equal(table$rows, c(32, 7, 32))
  expect_equal(table$kept, c(FALSE, FALSE, TRUE))
  expect_equal(unlist(table$columns), fit$selected)
  expect_equal(nrow(term_table(update(fit, keep = NULL, k = 0))), 0)
})

test_that("terms and other cells are those of Python", {
  x <- unname(as.matrix(mtcars[c("wt", "hp", "vs", "am")]))
  options <- list(weights = mtcars$carb / 2 - 0.5, groups = c("a", "a", "b", "c"))
  for (family in c("gaussian", "poisson")) {
    options$family <- family
    y <- round(mtcars$mpg)
    ours <- do.call(subshrink, c(list(x, y, cv = 4, seed = 1), options))
    python <- reticulate::import(sub("[.]bridge$", "", core()$`__name__`))
    theirs <- do.call(python$SubsetShrinkage, c(list(y, x), options))$fit(cv = 4L, seed = 1L)
    expect_equal(coef(ours, rule = "1se"), theirs$at(rule = "1se")$params, ignore_attr = TRUE)
    measures <- c("share", "rows", "kept")
    table <- term_table(at(ours, k = 3, lambda = 0.1))
    truth <- theirs$at(k = 3L, lam = 0.1)$terms()
    expect_equal(table[measures], truth[measures], ignore_attr = TRUE, tolerance = 1e-6)
    expect_equal(table$term[1], "a")
  }
})
