# The dots stay open, as functions in stats pass use.fallback to every nobs() method.
nobs.subshrink <- function(object, ...) {
  check_format(object)
  if (is.null(object$weights)) nrow(object$x) else sum(object$weights)
}

nobs.subshrink_path <- nobs.subshrink
