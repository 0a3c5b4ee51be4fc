#' Fit Every Size at Every Amount of Shrinkage
#'
#' Fits the model of \code{\link{subshrink}} for every \code{k} from 0 to \code{k_max} at every
#' \code{lambda} of a grid, in one search. Nothing is tuned.
#'
#' @param x,y,formula,data,subset,weights,weight_type,na.action,contrasts,offset the data, as in
#'   \code{\link{subshrink}}.
#' @param missing,levels what becomes of gaps and of a factor's levels, as in
#'   \code{\link{subshrink}}.
#' @param ... with a formula, any option of the default method.
#' @param k_max the largest number of columns, or of groups.
#' @param lambdas the weights of the penalty, in any order.
#' @param n_lambda the length of the default grid. For \code{"l1"} and \code{"l2"} it falls
#'   geometrically from the smallest \code{lambda} that selects nothing to 1e-4 of it.
#' @param family,ties,strata,power,event the kind of response, as in \code{\link{subshrink}}. If the
#'   negative binomial's theta is not given, all cells share one estimate, from a pilot fit.
#' @param cluster a label for each row, as in \code{\link{subshrink}}. It does not change the path.
#' @param min_count the fewest rows that a selectable indicator needs, as in
#'   \code{\link{subshrink}}. By default a path may select any column.
#' @param bounds,hierarchy,exclusive constraints that hold in every cell, as in
#'   \code{\link{subshrink}}.
#' @param penalty,intercept,standardize,keep,groups,method,effort,seed,n_jobs,progress as in
#'   \code{\link{subshrink}}.
#' @returns A list of class \code{"subshrink_path"}, with \link[=predict.subshrink_path]{its own
#'   methods}. Like a fit, it is plain R data. Its components include:
#'   \describe{
#'   \item{k, lambda}{the grid, with \code{k} rising and \code{lambda} falling.}
#'   \item{cells}{a data frame of \code{k}, \code{lambda}, \code{objective} and \code{n_selected}.}
#'   }
#' @keywords regression
#' @examplesIf subshrink:::can_fit()
#' path <- subshrink_path(mpg ~ ., mtcars, k_max = 5)
#' path
#' coef(path, k = 3, lambda = 2)
#'
#' # The best subset of each size
#' summary(subshrink_path(Fertility ~ ., swiss, penalty = "none", k_max = 5))
#' @export
subshrink_path <- function(x, ...) {
  UseMethod("subshrink_path", if ("formula" %in% ...names()) y ~ . else x)
}

#' @rdname subshrink_path
#' @export
subshrink_path.formula <- function(formula, data, ..., subset, weights,
                                   na.action, # nolint: object_name_linter.
                                   contrasts = NULL, offset, strata, cluster, levels = "first") {
  options <- formula_options(subshrink_path.default)
  path <- fit_formula(
    subshrink_path.default, options, formula, if (!missing(data)) data,
    subset = if (!missing(subset)) substitute(subset),
    weights = if (!missing(weights)) substitute(weights),
    na_action = if (missing(na.action)) getOption("na.action") else na.action,
    contrasts = contrasts,
    offset = if (!missing(offset)) substitute(offset),
    strata = if (!missing(strata)) substitute(strata),
    cluster = if (!missing(cluster)) substitute(cluster),
    levels = levels
  )
  path$call <- generic_call(match.call(), "subshrink_path")
  path
}

#' @rdname subshrink_path
#' @export
subshrink_path.default <- function(x, y, ..., penalty = "l2", k_max = 15, lambdas = NULL,
                                   n_lambda = 100, intercept = TRUE, standardize = TRUE,
                                   weights = NULL, offset = NULL, keep = NULL, groups = NULL,
                                   method = "swap", effort = 1, seed = NULL, n_jobs = NULL,
                                   progress = NULL, family = "gaussian", ties = NULL,
                                   strata = NULL, min_count = NULL, cluster = NULL, bounds = NULL,
                                   hierarchy = NULL, exclusive = NULL, weight_type = NULL,
                                   missing = "drop", power = NULL, event = NULL) {
  refuse_dots(...)
  training <- new_training(
    x, y, weights, offset, keep, groups, penalty, intercept, standardize, family, ties, strata,
    min_count, cluster, bounds, hierarchy, exclusive, weight_type, missing, power, event
  )
  search <- search_options(method, effort, seed, n_jobs, progress)
  training$seed <- search$seed
  training$call <- generic_call(match.call(), "subshrink_path")
  new_path(training, c(scalars(k_max = k_max), grid_options(lambdas, n_lambda)), search)
}

# The cells' columns and coefficients lie end to end in `support` and `values`.
new_path <- function(training, grid, search) {
  found <- call_core("path", training, c(grid, search))
  k <- 0:found$k_max
  constants <- matrix(found$intercepts, length(found$sizes))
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
    values = shaped(found$coefficients, training),
    constants = if (is.null(outputs_of(training))) found$intercepts else constants,
    likelihood = found[["likelihood"]],
    wording = found$wording,
    search = search[c("method", "effort", "seed")]
  )
  structure(c(results, training), class = "subshrink_path")
}
