#' @rdname predict.subshrink
#' @export
logLik.subshrink <- function(object, ...) {
  refuse_dots(...)
  object <- upgraded(object)
  facts <- object$likelihood
  if (is.null(facts)) {
    n <- nobs(object)
    facts <- list(
      loglik = -n / 2 * (log(2 * pi * object$deviance / n) + 1),
      df = sum(fit_model(object)$values != 0) + object$intercept + 1,
      sample_size = n
    )
  }
  structure(facts$loglik, df = facts$df, nobs = facts$sample_size, class = "logLik")
}
