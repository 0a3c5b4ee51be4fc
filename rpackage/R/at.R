#' Another Model from the Same Tuning
#'
#' Takes another model from a tuned fit, such as the one with a given \code{k} or that of the
#' one-standard-error rule. It chooses from the scores that the fit already has, so it does not tune
#' again. It searches the training rows once, which needs Python.
#'
#' \code{coef} and \code{predict} take the same three arguments. For more than one question about a
#' model, call \code{at} once and keep the result.
#'
#' \code{rule = "1se"} is the counterpart of \code{s = "lambda.1se"} in \pkg{glmnet}. It takes the
#' smallest \code{k} within one standard error of the least error, at the best \code{lambda} for
#' that \code{k}.
#'
#' @param object the result of \code{\link{subshrink}} or \code{\link{subshrink_path}}.
#' @param k a size. A fit gives it at its best \code{lambda}, unless that is given too.
#' @param lambda a weight of the penalty. A fit gives it at its best \code{k}, unless that is given
#'   too. A path needs it, unless it has only one.
#' @param rule \code{"min"} or \code{"1se"}, as in \code{\link{subshrink}}, in place of \code{k}.
#' @param ... unused.
#' @returns A fit. It has the same tuning table, and its own error. \code{\link{assess}},
#'   \code{\link{inference}} and \code{update} hold fixed what you gave here, and tune the rest
#'   afresh. A pair of \code{k} and \code{lambda} that tuning never tried gives a fit with no table.
#'   A path's negative binomial model gets an estimate of theta of its own, so its coefficients
#'   differ a little from those that \code{coef} reads from the path.
#' @examplesIf subshrink:::can_fit()
#' fit <- subshrink(mpg ~ ., mtcars, seed = 1)
#' at(fit, rule = "1se")
#' coef(fit, k = 1:3)
#' predict(fit, head(mtcars), k = 2)
#' @export
at <- function(object, ...) {
  UseMethod("at")
}

#' @rdname at
#' @export
at.subshrink <- function(object, k = NULL, lambda = NULL, rule = NULL, ...) {
  refuse_dots(...)
  object <- upgraded(object)
  wanted <- scalars(k = k, lambda = lambda, rule = rule)
  found <- call_core("at", object, list(
    fitted = plain_fit(object), cells = plain_tuning(object),
    k = wanted$k, lam = wanted$lambda, rule = wanted$rule
  ))
  tuning <- if (!is.null(found[["tuned_by"]])) object$tuning
  fit <- new_fit(training_of(object), found, tuning, found[["tuned_by"]])
  fit$call <- planned_call(repeatable_call(object), fit)
  fit
}

#' @rdname at
#' @export
at.subshrink_path <- function(object, k = NULL, lambda = NULL, ...) {
  refuse_dots(...)
  object <- upgraded(object)
  if (is.null(scalars(k = k)$k)) {
    fail("Say which model of the path you want: give k.")
  }
  lambda <- path_lambda(object, scalars(lambda = lambda)$lambda)
  support <- as.list(path_models(object, k, lambda)[[1]]$support - 1L)
  cell <- list(k = k, lam = lambda, support = support, settings = object$search)
  fit <- new_fit(training_of(object), call_core("cell", object, cell))
  fit$call <- cell_call(object$call, k, lambda)
  fit
}

# `call`, made to fix and to tune what the plan of `fit` does.
planned_call <- function(call, fit) {
  plan <- fit$plan
  changes <- list(
    k = if (!is.null(plan[["k"]])) as.double(plan[["k"]]),
    rule = if (is.null(plan[["k"]]) && plan$rule != "min") plan$rule
  )
  if (!is.null(plan[["k"]])) {
    # A given k has a lower default for min_count.
    changes[c("k_max", "min_count")] <- list(NULL, if (fit$min_count > 1) as.double(fit$min_count))
  } else if (!is.null(plan[["k_max"]])) {
    changes$k_max <- as.double(plan[["k_max"]])
  }
  if (fit$penalty != "none") {
    changes[c("lambda", "lambdas")] <- list(plan[["lam"]], if (is.null(plan[["lam"]])) plan$lams)
  }
  with_arguments(call, changes)
}

# A fit for each pair of `k` and `lambda`, or just `fit` if no other is asked for.
fits_at <- function(fit, k, lambda, rule) {
  if (is.null(k) && is.null(lambda) && is.null(rule)) {
    return(list(fit))
  }
  if (length(k) <= 1 && length(lambda) <= 1) {
    return(list(at(fit, k, lambda, rule)))
  }
  each_cell(k, lambda, function(k, lambda) at(fit, k, lambda, rule))
}
