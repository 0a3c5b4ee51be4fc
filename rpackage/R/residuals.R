#' @rdname predict.subshrink
#' @export
residuals.subshrink <- function(object, ...) {
  refuse_dots(...)
  object <- upgraded(object)
  stats::naresid(object$na.action, object$residuals)
}

#' @rdname predict.subshrink_path
#' @export
residuals.subshrink_path <- function(object, k = NULL, lambda = NULL, ...) {
  refuse_dots(...)
  object <- upgraded(object)
  -(fitted(object, k = k, lambda = lambda) - stats::naresid(object$na.action, object$y))
}
