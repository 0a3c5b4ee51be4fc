subshrink <- function(x, ...) {
  UseMethod("subshrink", if ("formula" %in% ...names()) y ~ . else x)
}

subshrink.formula <- function(formula, data, ..., subset, weights,
                              na.action, # nolint: object_name_linter.
                              contrasts = NULL, offset) {
  options <- formula_options(subshrink.default)
  fit <- fit_formula(
    subshrink.default, options, formula, if (!missing(data)) data,
    subset = if (!missing(subset)) substitute(subset),
    weights = if (!missing(weights)) substitute(weights),
    na_action = if (missing(na.action)) getOption("na.action") else na.action,
    contrasts = contrasts,
    offset = if (!missing(offset)) substitute(offset)
  )
  fit$call <- generic_call(match.call(), "subshrink")
  fit
}

subshrink.default <- function(x, y, ..., penalty = "l2", k = NULL, lambda = NULL, k_max = NULL,
                              lambdas = NULL, n_lambda = 100, select = "cv", cv = 10,
                              foldid = NULL, rule = "min", validation = NULL, sigma = NULL,
                              intercept = TRUE, standardize = TRUE, weights = NULL, offset = NULL,
                              keep = NULL, groups = NULL, method = "swap", effort = 1,
                              seed = NULL, n_jobs = NULL, progress = NULL) {
  refuse_dots(...)
  training <- new_training(x, y, weights, offset, keep, groups, penalty, intercept, standardize)
  if (length(lambda) > 1) {
    fail("lambda must be a single value. To tune over several, give them as lambdas.")
  }
  if (length(cv) > 1) {
    fail("cv is the number of folds. Give a fold label for each row as foldid.")
  }
  options <- c(
    scalars(k = k, k_max = k_max, select = select, cv = cv, rule = rule, sigma = sigma),
    list(lam = scalars(lambda = lambda)$lambda, validation = held_out(validation, training)),
    grid_options(lambdas, n_lambda),
    search_options(method, effort, seed, n_jobs, progress)
  )
  if (!is.numeric(cv)) {
    fail("cv must be a number of folds, not ", describe(cv), ".")
  }
  if (!is.null(foldid)) {
    if (!identical(options$select, "cv") || !is.null(validation)) {
      fail("foldid is for cross-validation. Leave it out, or leave out select and validation.")
    }
    options$cv <- fold_codes(foldid, training)
    if (!missing(cv) && cv != max(options$cv)) {
      fail("foldid makes ", max(options$cv), " folds, but cv is ", cv, ". Give only one of them.")
    }
  }
  training$seed <- options$seed
  training$settings <- options[c("lams", "n_lambda", "method", "effort", "seed")]
  training$call <- generic_call(match.call(), "subshrink")
  estimates <- call_core("fit", training, options)
  new_fit(training, estimates, tuning_table(estimates$tuning), estimates$tuned_by)
}

# A call that update() can run again. A formula in it would hold on to its environment.
generic_call <- function(call, name) {
  call[[1]] <- as.name(name)
  for (name in c("formula", "keep")) {
    if (inherits(call[[name]], "formula")) {
      attributes(call[[name]]) <- NULL
    }
  }
  call
}

new_fit <- function(training, estimates, tuning = NULL, tuned_by = NULL, proof = NULL) {
  support <- as.integer(estimates$support) + 1L
  model <- list(
    support = support, values = estimates$coefficients, constant = estimates$intercept
  )
  selected <- colnames(training$x)[support]
  fitted <- linear_predictor(model, training$x[, support, drop = FALSE], training$offset)
  results <- list(
    coefficients = every_coefficient(model, training),
    selected = selected,
    support = support,
    standardized = stats::setNames(estimates$standardized, selected),
    k = estimates$k,
    lambda = estimates$lam,
    objective = estimates$objective,
    fitted.values = fitted,
    residuals = training$y - fitted,
    deviance = estimates$ssr,
    r.squared = estimates$rsquared,
    tuning = tuning,
    tuned_by = tuned_by,
    proof = proof
  )
  structure(c(results, training), class = "subshrink")
}

tuning_table <- function(cells) {
  if (!is.null(cells)) {
    se <- replace(cells$se, is.nan(cells$se), NA)
    data.frame(k = as.integer(cells$k), lambda = cells$lam, error = cells$error, se = se)
  }
}
