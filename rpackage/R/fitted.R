#' @rdname predict.subshrink
#' @export
fitted.subshrink <- function(object, ...) {
  refuse_dots(...)
  check_format(object)
  stats::napredict(object$na.action, object$fitted.values)
}

#' @rdname predict.subshrink_path
#' @export
fitted.subshrink_path <- function(object, k = NULL, lambda = NULL, ...) {
  refuse_dots(...)
  predict(object, k = k, lambda = lambda)
}
