#' @rdname predict.subshrink
#' @export
# The dots stay open, as as.formula() passes env to every formula() method.
formula.subshrink <- function(x, ...) {
  x <- upgraded(x)
  if (is.null(x$design)) {
    fail("This model was fitted to a matrix, so it has no formula.")
  }
  x$formula
}

#' @rdname predict.subshrink_path
#' @export
formula.subshrink_path <- formula.subshrink
