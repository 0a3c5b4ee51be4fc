#' @rdname predict.subshrink
#' @export
fitted.subshrink <- function(object, ...) {
  refuse_dots(...)
  object <- upgraded(object)
  stats::napredict(object$na.action, object$fitted.values)
}

#' @rdname predict.subshrink_path
#' @export
fitted.subshrink_path <- function(object, k = NULL, lambda = NULL, ...) {
  refuse_dots(...)
  object <- upgraded(object)
  predict(object, k = k, lambda = lambda, type = "response")
}
