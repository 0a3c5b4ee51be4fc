#' Discrimination, Calibration and Accuracy
#'
#' Measures of the model's predictions in an assessment, with intervals that respect weights and
#' clusters. For a survival model that was assessed with a \code{horizon}, all but the concordance
#' are of the risk by that time, and are weighted for censoring.
#'
#' A name in brackets marks a measure of one part: \code{auc[a]} is of the class \code{a} against
#' the rest, \code{auc[> a]} of the grades above \code{a}, and \code{rmse[a]} of one response.
#'
#' The intervals take the predictions as given. So in outer folds they leave out how the models vary
#' with their training rows, and are a guide only.
#'
#' @param object the result of \code{\link{assess}}.
#' @param p the threshold: a risk of \code{p} or more counts as a positive. It needs a binomial
#'   model, one of classes or grades, or a horizon.
#' @param level the probability that each interval holds.
#' @param ... unused.
#' @returns A data frame with the columns \code{estimate}, \code{ci_lower} and \code{ci_upper}. What
#'   the rows cannot determine is \code{NA}. For \code{at_threshold} the rows are
#'   \code{sensitivity}, \code{specificity}, and the predictive values \code{ppv} and \code{npv}.
#'   For \code{measures} they are those that apply of
#' \describe{
#'   \item{\code{auc}, \code{concordance}}{the share of pairs of rows that are in the right order.
#'     For several classes, \code{auc} is the mean of theirs.}
#'   \item{\code{accuracy}}{the share of rows whose likeliest class is the right one.}
#'   \item{\code{brier}}{the mean squared error of the risks, summed over any classes.}
#'   \item{\code{calibration_intercept}}{what must be added to the linear predictor. Below 0, the
#'     predictions are too high.}
#'   \item{\code{calibration_slope}}{the coefficient of the linear predictor. Below 1, the
#'     predictions are too extreme.}
#'   \item{\code{observed_expected}}{the mean outcome over the mean prediction.}
#'   \item{\code{rmse}, \code{rsquared}}{the root of the mean squared error, and the share of the
#'     response's variance that is explained.}
#' }
#' @examplesIf subshrink:::can_fit()
#' fit <- subshrink(case ~ age + spontaneous, infert, family = "binomial", k = 1, lambda = 0)
#' assessed <- assess(fit, cv = 3, seed = 1)
#' measures(assessed)
#' at_threshold(assessed, 0.3)
#' @export
measures <- function(object, ...) {
  UseMethod("measures")
}

#' @rdname measures
#' @export
measures.subshrink_assessment <- function(object, ..., level = 0.95) {
  refuse_dots(...)
  validation_table("validation_measures", object, "measures()", level)
}

#' @rdname measures
#' @export
at_threshold <- function(object, p, ...) {
  UseMethod("at_threshold")
}

#' @rdname measures
#' @export
at_threshold.subshrink_assessment <- function(object, p, ..., level = 0.95) {
  refuse_dots(...)
  validation_table("at_threshold", object, "at_threshold()", level, scalars(p = p))
}

#' @export
measures.default <- function(object, ...) {
  fail("This takes the result of assess(), not ", describe(object), ". Call assess() first.")
}

#' @export
at_threshold.default <- function(object, p, ...) measures.default(object)

validation_table <- function(action, object, what, level, options = NULL) {
  check_fraction(level, "level")
  found <- call_validation(action, object, what, c(list(alpha = 1 - level), options))
  table <- data.frame(found, row.names = "measure")
  replace(table, is.na(table), NA)
}

call_validation <- function(action, object, what, options) {
  object <- upgraded(object)
  if (is.null(object[["held_out"]])) {
    fail(
      what, " needs predictions that this assessment lacks, as an earlier release stored it. ",
      "Call assess() on the fit again."
    )
  }
  call_core(action, NULL, c(unclass(object)[c("family", "held_out")], options))
}
