#' @rdname predict.subshrink
#' @export
deviance.subshrink <- function(object, ...) {
  refuse_dots(...)
  upgraded(object)$deviance
}

#' @rdname predict.subshrink_path
#' @export
deviance.subshrink_path <- function(object, k = NULL, lambda = NULL, ...) {
  refuse_dots(...)
  object <- upgraded(object)
  k <- if (is.null(k)) object$k else k
  unlist(each_cell(k, path_lambda(object, lambda), function(...) at(object, ...)$deviance))
}
