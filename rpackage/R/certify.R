#' Prove a Fit Optimal, or Bound Its Distance from the Optimum
#'
#' The search in \code{\link{subshrink}} is a heuristic. \code{certify} proves a lower bound on the
#' objective of every model at the same \code{k} and \code{lambda}, and may find a better model on
#' the way. With many hundreds of columns, expect a gap to remain.
#'
#' @param object the result of \code{\link{subshrink}} or \code{\link{subshrink_path}}.
#' @param lambda the weight at which to certify every \code{k} of a path. It may be left out if the
#'   path has only one.
#' @param time_limit the most seconds to spend, on a fit or on all of a path.
#' @param gap the relative gap that counts as optimal. The default is 1e-4, but 1e-9 for
#'   \code{penalty = "none"} on the native solver.
#' @param solver \code{"native"}, \code{"gurobi"} or \code{"scip"}. The last two need the Python
#'   package \samp{gurobipy} or \samp{pyscipopt}: name it in \code{\link[reticulate]{py_require}}
#'   before the first fit, or install it in the Python that you chose.
#' @param big_m for Gurobi and SCIP, a guess at the largest absolute coefficient, on the scale of
#'   the objective, or \code{"auto"}.
#' @param n_jobs the number of threads for a native proof of least squares, by default one for each
#'   core. A proof that finishes does not depend on it. Other proofs take one thread.
#' @param progress whether to show progress. By default long work does in an interactive session.
#' @param x the result of \code{certify}.
#' @param ... unused.
#' @returns For a fit, a list of class \code{"subshrink_certificate"}. For a path, a list of those,
#'   named by \code{k}. The components include:
#'   \describe{
#'   \item{lower_bound}{no model with at most \code{k} columns has a lower objective. This rests on
#'     no guess.}
#'   \item{upper_bound}{the objective of \code{fit}.}
#'   \item{gap}{\code{(upper_bound - lower_bound) / upper_bound}, and 0 for a perfect fit.}
#'   \item{optimal}{whether the gap is within the one asked for.}
#'   \item{conditional_bound}{a lower bound that holds only if \code{big_m} does, or \code{NULL}.}
#'   \item{fit}{the best model found.}
#'   }
#' @examplesIf subshrink:::can_fit()
#' proof <- certify(subshrink(mpg ~ ., mtcars, k = 3, lambda = 2))
#' proof
#' coef(proof$fit)
#'
#' certify(subshrink_path(mpg ~ ., mtcars, k_max = 4), lambda = 2)
#' @order 1
#' @export
certify <- function(object, ...) {
  UseMethod("certify")
}

#' @rdname certify
#' @export
certify.subshrink <- function(object, ..., time_limit = 60, gap = NULL, solver = "native",
                              big_m = NULL, n_jobs = NULL, progress = NULL) {
  refuse_dots(...)
  object <- upgraded(object)
  options <- scalars(
    time_limit = time_limit, gap = gap, solver = solver, big_m = big_m, n_jobs = n_jobs,
    progress = progress
  )
  prove(object, object$k, object$lambda, list(fit_model(object)), options)[[1]]
}

#' @rdname certify
#' @export
certify.subshrink_path <- function(object, ..., lambda = NULL, time_limit = 60, gap = NULL,
                                   solver = "native", big_m = NULL, n_jobs = NULL,
                                   progress = NULL) {
  refuse_dots(...)
  object <- upgraded(object)
  options <- scalars(
    time_limit = time_limit, gap = gap, solver = solver, big_m = big_m, n_jobs = n_jobs,
    progress = progress
  )
  lambda <- path_lambda(object, scalars(lambda = lambda)$lambda)
  if (!lambda %in% object$lambda) {
    grid <- list(k_max = max(object$k), lams = lambda)
    object <- new_path(training_of(object), grid, object$search)
  }
  certificates <- prove(object, object$k, lambda, path_models(object, NULL, lambda), options)
  for (i in seq_along(certificates)) {
    certificates[[i]]$fit$call <- cell_call(object$call, object$k[i], lambda)
  }
  structure(certificates, names = object$k, class = "subshrink_certificates")
}

# A certificate for each of `k`, starting from the model in the same place of `models`.
prove <- function(object, k, lambda, models, options) {
  cells <- Map(function(k, model) {
    list(k = k, support = as.list(model$support - 1L), tuned_by = object[["tuned_by"]])
  }, k, models)
  results <- call_core("certify", object, c(list(lam = lambda, cells = unname(cells)), options))
  lapply(results, function(result) {
    tuned_by <- object[["tuned_by"]]
    if (!is.null(tuned_by) && result$improved) {
      tuned_by$superseded <- TRUE
    }
    if (inherits(object, "subshrink")) {
      result$fit["plan"] <- object["plan"] # a proof does not change how the fit was tuned
      if (result$improved && !is.null(object[["plan"]])) {
        result$fit$plan$barred <- integer() # a runner-up has given way to the best subset
      }
    }
    fit <- new_fit(training_of(object), result$fit, object[["tuning"]], tuned_by, result$proof)
    facts <- list(
      format_version = format_version, upper_bound = fit$objective, improved = result$improved
    )
    structure(c(result$proof, facts, list(fit = fit)), class = "subshrink_certificate")
  })
}

# The call that fits one cell of a path alone.
cell_call <- function(call, k, lambda) {
  call <- call[!names(call) %in% c("k_max", "lambdas", "n_lambda")]
  call$k <- as.double(k)
  call$lambda <- lambda
  generic_call(call, "subshrink")
}
