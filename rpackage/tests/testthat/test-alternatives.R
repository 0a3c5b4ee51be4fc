test_that("the ten best of each size are those of leaps", {
  skip_if_not_installed("leaps")
  skip_if_not_installed("MASS")
  for (case in list(list(mpg ~ ., mtcars), list(medv ~ ., MASS::Boston))) {
    p <- ncol(case[[2]]) - 1
    truth <- summary(leaps::regsubsets(case[[1]], case[[2]], nbest = 10, nvmax = p))
    found <- alternatives(subshrink_path(case[[1]], case[[2]], penalty = "none", k_max = p))
    expect_true(found$proven)
    table <- as.data.frame(found)[-1, ] # leaps has no empty model
    expect_equal(table$columns, unname(apply(truth$which[, -1], 1, function(is) names(which(is)))))
    expect_equal(table$rss, truth$rss)
    expect_equal(table$adj.r.squared, truth$adjr2)
    expect_equal(table$cp, truth$cp)
    expect_equal(diff(table$bic), diff(truth$bic)) # leaps leaves out a constant
  }
})

test_that("a fit's list is the best by enumeration, and each row is the fit of lm()", {
  fit <- subshrink(Fertility ~ ., swiss, penalty = "none", k = 2, keep = "Catholic")
  free <- setdiff(names(swiss), c("Fertility", "Catholic"))
  subsets <- unlist(lapply(1:2, combn, x = free, simplify = FALSE), recursive = FALSE)
  truth <- lapply(subsets, function(used) lm(reformulate(c(used, "Catholic"), "Fertility"), swiss))
  truth <- truth[order(vapply(truth, deviance, 0))[1:6]]
  found <- alternatives(fit, 6)
  expect_length(found, 6)
  expect_equal(tidy(found)$objective, vapply(truth, deviance, 0) / 2)
  expect_equal(tidy(found)$is_fit, 1:6 == 1)
  expect_identical(found[[1]], fit)
  expect_equal(lapply(found, predict, head(swiss)), lapply(truth, predict, head(swiss)))
  expect_equal(vapply(found[2:3], deviance, 0), vapply(truth[2:3], deviance, 0))
  expect_output(print(summary(found[[4]])), "Always in")
  expect_equal(certify(found[[4]])$upper_bound, fit$objective)
  expect_error(found[[7]], "from 1 to 6")
  expect_error(alternatives(fit, 0), "n must be")
})

test_that("the rows of other families are fits with the listed objective", {
  skip_if_not_installed("survival")
  skip_if_not_installed("MASS")
  fits <- list(
    subshrink(am ~ wt + hp + qsec, mtcars, family = binomial, k = 2, lambda = 0.1),
    subshrink(Days ~ ., MASS::quine, family = "negative_binomial", k = 2, lambda = 0.1),
    subshrink(Surv(time, status) ~ ., survival::veteran, family = "cox", k = 2, lambda = 0.1)
  )
  for (fit in fits) {
    found <- alternatives(fit, 3)
    expect_equal(found[[3]]$objective, tidy(found)$objective[3], tolerance = 1e-6)
    expect_equal(found[[3]]$selected, tidy(found)$columns[[3]])
    expect_length(residuals(found[[3]]), nobs(fit))
    expect_output(print(found), "The 3 best subsets, proven")
  }
})

test_that("a shrunk path is ranked at the lambda that is asked for", {
  path <- subshrink_path(mpg ~ ., mtcars, k_max = 3, lambdas = c(2, 1))
  expect_error(alternatives(path), "Choose with lambda")
  found <- alternatives(path, 2, 1.5)
  expect_equal(tidy(found)$size, c(0, 1, 1, 2, 2, 3, 3))
  expect_equal(coef(found[[6]]), coef(path, k = 3, lambda = 1.5))
  expect_equal(coef(update(found[[6]])), coef(found[[6]]))
})

test_that("duplicates are named, and a group is one term", {
  cars <- transform(mtcars, twin = wt, cyl = factor(cyl))
  fit <- subshrink(mpg ~ cyl + wt + twin + hp + drat, cars, groups = "terms", k = 2, lambda = 0)
  found <- alternatives(fit, 4)
  expect_equal(found$duplicates, list(wt = "twin"))
  expect_output(print(found), "wt =\\s+twin")
  expect_output(print(found), "+hp -cyl", fixed = TRUE)
  expect_equal(tidy(substitutes(fit, 1))$term[1], "cyl")
})

test_that("alternatives and substitutes obey the constraints", {
  fit <- subshrink(mpg ~ (wt + hp + qsec)^2, mtcars, k = 3, lambda = 0.1, hierarchy = "strong",
                   exclusive = c("hp", "qsec"))
  models <- tidy(alternatives(fit, 50))$columns
  expect_setequal(vapply(models, toString, ""), c(
    "", "wt", "hp", "qsec", "wt, hp", "wt, qsec", "wt, hp, wt:hp", "wt, qsec, wt:qsec"
  ))
  swaps <- tidy(substitutes(fit))
  expect_equal(is.na(swaps$drop_cost), c(TRUE, TRUE, FALSE))
  expect_true(all(is.na(swaps$substitute)))
})

test_that("the costs of substitutes are those of lm()", {
  fit <- subshrink(mpg ~ ., mtcars, penalty = "none", k = 3)
  cost <- function(used) deviance(lm(reformulate(used, "mpg"), mtcars)) / 2 - fit$objective
  table <- as.data.frame(substitutes(fit, 2))
  others <- setdiff(names(mtcars), c("mpg", fit$selected))
  for (term in fit$selected) {
    rest <- setdiff(fit$selected, term)
    truth <- sort(vapply(others, function(other) cost(c(rest, other)), 0))[1:2]
    own <- table[table$term == term, ]
    expect_equal(stats::setNames(own$cost, own$substitute), truth)
    expect_equal(own$drop_cost[1], cost(rest))
  }
  expect_output(print(substitutes(update(fit, k = 0))), "nothing can be replaced")
})

test_that("saved lists print and plot without Python, and say when they are not proven", {
  set.seed(1)
  x <- matrix(rnorm(40 * 2000), 40)
  wide <- alternatives(subshrink(x, rnorm(40), k = 8, lambda = 0.1), 5, time_limit = 0.5)
  lists <- list(
    wide, alternatives(subshrink_path(mpg ~ ., mtcars, penalty = "none")),
    alternatives(subshrink(mpg ~ ., mtcars, k = 0, lambda = 1))
  )
  lists <- unserialize(serialize(lists, NULL))
  local_mocked_bindings(core = function() stop("Python was called."))
  expect_false(wide$proven)
  expect_output(print(lists[[1]]), "found, not proven")
  expect_output(print(lists[[2]]), "Not shown: 36 models")
  expect_output(print(lists[[3]]), "In all: nothing")
  withr::local_pdf(NULL)
  for (one in lists) {
    expect_silent(plot(one))
  }
})
