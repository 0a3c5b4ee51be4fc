subshrink_path <- function(x, ...) {
  UseMethod("subshrink_path", if ("formula" %in% ...names()) y ~ . else x)
}

subshrink_path.formula <- function(formula, data, ..., subset, weights,
                                   na.action, # nolint: object_name_linter.
                                   contrasts = NULL, offset) {
  options <- formula_options(subshrink_path.default)
  path <- fit_formula(
    subshrink_path.default, options, formula, if (!missing(data)) data,
    subset = if (!missing(subset)) substitute(subset),
    weights = if (!missing(weights)) substitute(weights),
    na_action = if (missing(na.action)) getOption("na.action") else na.action,
    contrasts = contrasts,
    offset = if (!missing(offset)) substitute(offset)
  )
  path$call <- generic_call(match.call(), "subshrink_path")
  path
}

subshrink_path.default <- function(x, y, ..., penalty = "l2", k_max = 15, lambdas = NULL,
                                   n_lambda = 100, intercept = TRUE, standardize = TRUE,
                                   weights = NULL, offset = NULL, keep = NULL, groups = NULL,
                                   method = "swap", effort = 1, seed = NULL, n_jobs = NULL,
                                   progress = NULL) {
  refuse_dots(...)
  training <- new_training(x, y, weights, offset, keep, groups, penalty, intercept, standardize)
  search <- search_options(method, effort, seed, n_jobs, progress)
  training$seed <- search$seed
  training$call <- generic_call(match.call(), "subshrink_path")
  new_path(training, c(scalars(k_max = k_max), grid_options(lambdas, n_lambda)), search)
}

# The cells' columns and coefficients lie end to end in `support` and `values`.
new_path <- function(training, grid, search) {
  found <- call_core("path", training, c(grid, search))
  k <- 0:found$k_max
  results <- list(
    k = k,
    lambda = found$lams,
    cells = data.frame(
      k = rep(k, each = length(found$lams)),
      lambda = found$lams,
      objective = found$objective,
      n_selected = found$sizes
    ),
    support = found$support + 1L,
    values = found$coefficients,
    constants = found$intercepts,
    search = search[c("method", "effort", "seed")]
  )
  structure(c(results, training), class = "subshrink_path")
}
