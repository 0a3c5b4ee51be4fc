#' @rdname predict.subshrink
#' @export
# The dots stay open, as functions in stats pass use.fallback to every nobs() method.
nobs.subshrink <- function(object, ...) {
  object <- upgraded(object)
  if (is.null(object$weights)) nrow(object$x) else sum(object$weights)
}

#' @rdname predict.subshrink_path
#' @export
nobs.subshrink_path <- nobs.subshrink
