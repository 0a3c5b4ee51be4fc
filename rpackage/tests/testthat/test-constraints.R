# Left free, a fit takes a:b without its parents, both c and d, and a negative e.
tempting <- function(n = 120) {
  rows <- stats::setNames(noise_frame(n, 6), c(letters[1:5], "noise"))
  rows$y <- with(rows, a * b + c + 1.2 * d - e + noise / 2)
  rows$g <- factor(rep(c("p", "q", "r"), length.out = n))
  rows$flag <- rows$noise > 0
  rows
}
formula <- y ~ a * b + c + d + e

constrained <- function(fitter = subshrink, ...) {
  fitter(
    formula, tempting(), ..., hierarchy = "strong", exclusive = c("c", "d"),
    bounds = list(e = c(0, Inf), a = c(0, 0), d = c(-1, 1))
  )
}

expect_obedient <- function(values) {
  testthat::expect_true(values[["e"]] >= 0 && values[["a"]] == 0 && abs(values[["d"]]) <= 1 + 1e-12)
  testthat::expect_true(values[["c"]] == 0 || values[["d"]] == 0)
}

parents_in <- function(formula, rows = tempting(), ...) {
  path <- subshrink_path(formula, rows, hierarchy = "strong", k_max = 0, lambdas = 1, ...)
  found <- path$constraints$hierarchy
  names <- colnames(path$x)
  stats::setNames(lapply(found$parents, function(own) names[own]), names[found$columns])
}

test_that("the fit is the best of the allowed subsets, by enumeration", {
  rows <- tempting()
  x <- model.matrix(formula, rows)[, -1]
  subsets <- unlist(lapply(1:3, combn, x = colnames(x), simplify = FALSE), recursive = FALSE)
  rss <- vapply(subsets, function(used) deviance(lm(rows$y ~ x[, used])), 0)
  for (kind in c("strong", "weak")) {
    is_allowed <- vapply(subsets, function(used) {
      has_parents <- sum(c("a", "b") %in% used) >= c(strong = 2, weak = 1)[[kind]]
      (has_parents || !"a:b" %in% used) && !all(c("d", "e") %in% used)
    }, NA)
    how <- list(penalty = "none", k = 3, exclusive = list(c("d", "e")))
    fit <- do.call(subshrink, c(list(formula, rows, hierarchy = kind), how))
    expect_equal(deviance(fit), min(rss[is_allowed]))
    expect_gt(deviance(fit), min(rss))
    by_list <- list(kind, list("a:b" = c("a", "b")))
    expect_equal(coef(do.call(subshrink, c(list(x, rows$y, hierarchy = by_list), how))), coef(fit))
  }
})

test_that("bounds give the estimates of glm with the column held at its bound", {
  rows <- transform(tempting(), y = as.numeric(y > 0))
  fit <- subshrink(y ~ c + d + e, rows, family = binomial, penalty = "none", k = 3,
                   bounds = c(0, 0.25))
  truth <- glm(y ~ offset((c + d) / 4), binomial, rows)
  expect_equal(unname(coef(fit)), unname(c(coef(truth), 0.25, 0.25, 0)), tolerance = 1e-6)
  expect_match(printed(fit), "from 0 to 0.25 for every column. At its upper bound: c, d.")
})

test_that("parents come from the terms, with factors, powers, splines and three-way terms", {
  expect_equal(parents_in(y ~ a * b * c)[["a:b:c"]], c("a:b", "a:c", "b:c"))
  expect_equal(parents_in(y ~ a + b + c + a:b + a:b:c)[["a:b:c"]], c("c", "a:b"))
  expect_equal(parents_in(y ~ g * a), list("gq:a" = c("gq", "a"), "gr:a" = c("gr", "a")))
  expect_equal(parents_in(y ~ g / a), list("gq:a" = "gq", "gr:a" = "gr"))
  expect_equal(parents_in(y ~ 0 + a * g), list("a:gq" = c("a", "gq"), "a:gr" = c("a", "gr")))
  expect_equal(parents_in(y ~ flag * a), list("flagTRUE:a" = c("flagTRUE", "a")))
  expect_equal(parents_in(y ~ g * a, contrasts = list(g = "contr.sum"))[["g2:a"]], c("g2", "a"))
  expect_equal(
    parents_in(y ~ a + b + I(a^2) + I(a^3) + I(a * b)),
    list("I(a^2)" = "a", "I(a^3)" = "I(a^2)", "I(a * b)" = c("a", "b"))
  )
  expect_equal(
    parents_in(y ~ poly(a, b, degree = 2))[["poly(a, b, degree = 2)1.1"]],
    paste0("poly(a, b, degree = 2)", c("1.0", "0.1"))
  )
  ns <- splines::ns
  expect_equal(
    parents_in(y ~ ns(a, 2) * b),
    list("ns(a, 2)1:b" = c("ns(a, 2)1", "b"), "ns(a, 2)2:b" = c("ns(a, 2)2", "b"))
  )
  expect_equal(parents_in(V1 ~ . + V50:V120, noise_frame(20, 150))[[1]], c("V50", "V120"))
  expect_warning(parents_in(y ~ a + b), "has no effect here")
})

test_that("R and Python find the same parents and the same fit", {
  core()
  in_python <- reticulate::py_eval(convert = FALSE, paste(
    "lambda text, frame, kind: __import__('pysubshrink')",
    ".subshrink(text, frame, hierarchy=kind, penalty='none')"
  ))
  rows <- tempting()[c("y", "a", "b", "c", "g")]
  frame <- reticulate::import("pandas", convert = FALSE)$DataFrame(
    c(as.list(rows[-5]), list(g = as.character(rows$g)))
  )
  for (right in c("a * b * c", "g * a + b + a:b", "poly(a, 3) * b", "a + I(a**2) + b + I(a * b)")) {
    for (kind in c("strong", "weak")) {
      text <- paste("y ~", right)
      model <- in_python(text, frame, kind)
      fit <- subshrink(as.formula(text), rows, hierarchy = kind, penalty = "none", k = 3)
      theirs <- reticulate::py_to_r(model$`_state`$design$constraints$parents)
      expect_equal(sort(unname(lengths(theirs))), sort(lengths(fit$constraints$hierarchy$parents)))
      expect_equal(fit$objective, reticulate::py_to_r(model$fit(k = 3L)$objective), label = text)
    }
  }
})

test_that("a term is one rival, and rivals may be given by formula, position or in bundles", {
  fit <- function(exclusive) {
    subshrink(y ~ c + d + e + g, tempting(), penalty = "none", k = 5, exclusive = exclusive)
  }
  expect_equal(fit(~ d + g)$selected, c("c", "d", "e"))
  expect_equal(fit(list(1:2))$selected, c("d", "e", "gq", "gr"))
  bundled <- fit(list(list(c("c", "d"), "e")))
  expect_equal(bundled$selected, c("c", "d", "gq", "gr"))
  expect_match(printed(bundled), "at most one of (c, d), e.", fixed = TRUE)
})

test_that("contradictions and malformed options are named in R's words", {
  refused <- function(message, ...) {
    expect_error(subshrink(formula, tempting(), k = 2, lambda = 1, ...), message, fixed = TRUE)
  }
  refused('bounds for "e" cross: the lower, 2, is above the upper, 1', bounds = list(e = c(2, 1)))
  refused('bounds names "ee", which the model does not have', bounds = list(ee = c(0, 1)))
  refused('bounds for "e" do not allow 0', bounds = list(e = c(1, 2)))
  refused('"e" cross: it is named twice', bounds = list(e = c(0, 1), e = c(-2, -1)))
  refused("Write -Inf or Inf", bounds = c(0, NA))
  refused("must be two numbers", bounds = c(a = 0, b = 0))
  refused("must be two numbers", bounds = list(0, NULL))
  refused('"c" and "d" are both kept', keep = ~ c + d, exclusive = c("c", "d"))
  refused('but one has only "c"', exclusive = "c")
  refused("which share a column", exclusive = c("a:b", "b:a"))
  refused('"a:b" is kept, but under strong hierarchy it needs "a", "b"',
          keep = "a:b", hierarchy = "strong")
  refused("goes round in a circle", hierarchy = list(a = "b", b = "a"))
  refused('hierarchy must be "strong", "weak"', hierarchy = TRUE)
  refused('method = "dfo" cannot obey', method = "dfo", bounds = c(0, Inf))
  expect_error(subshrink(mtcars[-1], mtcars$mpg, hierarchy = "weak"), "this model has none")
})

test_that("printouts state the constraints, and mark what they hold", {
  fit <- constrained(k = 4, lambda = 0.1)
  expect_equal(fit$selected, c("a", "b", "d", "a:b"))
  local_mocked_bindings(core = function() stop("Python was called."))
  text <- printed(summary(fit))
  expect_match(text, "d 1.0+ [0-9.]+ .at bound.")
  expect_match(text, "a 0.0+ 0.0+ .parent.")
  expect_match(text, "Bounds: exactly 0 for a; from -1 to 1 for d; at least 0 for e. Hierarchy")
  expect_match(text, "at most one of c, d.")
})

test_that("constraints survive saving, and hold in everything that fits again", {
  file <- withr::local_tempfile()
  saveRDS(constrained(k_max = 5, lambda = 0.1, cv = 3, seed = 1), file)
  fit <- readRDS(file)
  expect_obedient(coef(fit))
  proof <- certify(fit)
  expect_true(proof$optimal)
  expect_obedient(coef(proof$fit))
  expect_identical(proof$fit$constraints, fit$constraints)
  averaged <- average(fit)
  expect_obedient(coef(averaged))
  expect_match(printed(averaged), "Left out, of the ridge fit too: [cd].")
  frequency <- with(tidy(stability(fit, n_subsamples = 6)), stats::setNames(frequency, term))
  expect_equal(frequency[c("a", "e")], c(a = frequency[["a:b"]], e = 0))
  expect_lte(sum(frequency[c("c", "d")]), 1)
  expect_match(printed(inference(fit, n_splits = 4)), 'The fit holds "a", "d" at a bound')
})

test_that("constraints hold on and off a path's grid, and through update()", {
  path <- constrained(subshrink_path, k_max = 5, lambdas = c(1, 0.1))
  expect_match(printed(path), "at most one of c, d.")
  for (lambda in c(1, 0.1, 0.5)) {
    expect_obedient(coef(path, k = 5, lambda = lambda))
  }
  rows <- tempting()
  fit <- subshrink(y ~ c + d + e, rows, k = 2, lambda = 0, keep = "e", bounds = c(0, Inf))
  expect_equal(coef(update(fit, . ~ . + a))[["e"]], 0)
  expect_lt(coef(update(fit, bounds = NULL))[["e"]], -0.5)
  expect_warning(found <- effects(fit), 'outside the bounds for "e"')
  expect_match(printed(found), 'The fit holds "e" at a bound')
})
