#' @rdname predict.subshrink
#' @export
coef.subshrink <- function(object, ..., k = NULL, lambda = NULL, rule = NULL) {
  refuse_dots(...)
  object <- upgraded(object)
  side_by_side(lapply(fits_at(object, k, lambda, rule), `[[`, "coefficients"))
}

#' @rdname predict.subshrink_path
#' @export
coef.subshrink_path <- function(object, k = NULL, lambda = NULL, ...) {
  refuse_dots(...)
  object <- upgraded(object)
  side_by_side(lapply(path_models(object, k, lambda), every_coefficient, object))
}
