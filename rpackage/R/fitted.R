fitted.subshrink <- function(object, ...) {
  refuse_dots(...)
  check_format(object)
  stats::napredict(object$na.action, object$fitted.values)
}

fitted.subshrink_path <- function(object, k = NULL, lambda = NULL, ...) {
  refuse_dots(...)
  predict(object, k = k, lambda = lambda)
}
