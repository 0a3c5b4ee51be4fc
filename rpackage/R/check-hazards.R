#' Test Whether Hazards Are Proportional
#'
#' Tests whether each term's hazard ratio stays the same over time. A small p-value says that it
#' does not: then stratify by that variable, or read its ratio as an average over the follow-up.
#'
#' It is the score test of \code{survival::cox.zph}, on its default time scale, for the selected
#' columns fitted again without shrinkage or bounds. Unlike there, clusters and sampling weights get
#' a sandwich variance. The tests of imputations are pooled by the rule D2, as in \code{mice::D2}.
#'
#' @param object a fit from \code{\link{subshrink}} with \code{family = "cox"}, or with
#'   \code{"fine_gray"}, whose subdistribution hazards are then tested.
#' @returns A data frame with \code{chisq}, \code{df} and \code{p} for each term in the model, and
#'   for all together in the row \code{GLOBAL}.
#' @seealso \code{\link{predict_risk}}
#' @examplesIf subshrink:::can_fit() && requireNamespace("survival", quietly = TRUE)
#' library(survival)
#' fit <- subshrink(Surv(time, status) ~ age + karno + celltype, veteran,
#'   family = "cox", k = 3, lambda = 0.1
#' )
#' check_hazards(fit)
#' @export
check_hazards <- function(object) {
  if (!inherits(object, "subshrink")) {
    fail("object must be a fit from subshrink(). For one model of a path, call at() first.")
  }
  object <- upgraded(object)
  options <- list(fitted = plain_fit(object), terms = as.list(column_terms(object)))
  found <- lapply(call_core("check_hazards", object, options), as.vector)
  data.frame(
    chisq = found$chisq, df = found$df, p = found$pvalue, row.names = make.unique(found$term)
  )
}
