# The dots stay open, as functions in stats pass use.fallback to every nobs() method.
nobs.subshrink <- function(object, ...) {
  check_format(object)
  nrow(object$x)
}

nobs.subshrink_path <- nobs.subshrink
