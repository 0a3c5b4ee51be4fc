#' @rdname tidy.subshrink
#' @export
glance.subshrink <- function(x, ...) {
  refuse_dots(...)
  x <- upgraded(x)
  scored <- !is.null(x$tuned_by) && !x$tuned_by$superseded
  as_tidy(data.frame(
    penalty = x$penalty,
    k = x$k,
    lambda = x$lambda,
    n_selected = length(x$support),
    r.squared = x$r.squared,
    deviance = x$deviance,
    objective = x$objective,
    error = if (scored) x$tuned_by$error else NA_real_,
    se = if (scored && is.finite(x$tuned_by$se)) x$tuned_by$se else NA_real_,
    nobs = nobs(x)
  ))
}

#' @rdname tidy.subshrink
#' @export
glance.subshrink_path <- function(x, ...) {
  refuse_dots(...)
  x <- upgraded(x)
  as_tidy(data.frame(
    penalty = x$penalty, k_max = max(x$k), n_lambda = length(x$lambda), nobs = nobs(x)
  ))
}
