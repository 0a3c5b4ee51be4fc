#' @rdname tidy.subshrink
#' @export
glance.subshrink <- function(x, ...) {
  refuse_slips(...)
  x <- upgraded(x)
  scored <- !is.null(x$tuned_by) && !x$tuned_by$superseded
  as_tidy(data.frame(
    penalty = x$penalty,
    k = x$k,
    lambda = x$lambda,
    n_selected = length(x$support),
    measures_of(x),
    deviance = x$deviance,
    objective = x$objective,
    error = if (scored) x$tuned_by$error else NA_real_,
    se = if (scored && is.finite(x$tuned_by$se)) x$tuned_by$se else NA_real_,
    nobs = nobs(x)
  ))
}

#' @rdname inference
#' @export
glance.subshrink_inference <- function(x, ...) {
  refuse_slips(...)
  as_tidy(data.frame(n_splits = upgraded(x)$n_splits))
}

measures_of <- function(fit) {
  facts <- fit$likelihood
  if (is.null(facts)) {
    return(list(r.squared = fit$r.squared))
  }
  has_events <- is.null(outputs_of(fit)) && (is.matrix(fit$y) || !is.null(fit$classes))
  Filter(Negate(is.null), list(
    family = fit$family, nevent = if (has_events) facts$total, dispersion = facts$dispersion,
    converged = facts$converged, logLik = facts$loglik, AIC = stats::AIC(fit),
    BIC = stats::BIC(fit), dev.ratio = fit$r.squared, null.deviance = facts$null_deviance
  ))
}

#' @rdname tidy.subshrink
#' @export
glance.subshrink_path <- function(x, ...) {
  refuse_slips(...)
  x <- upgraded(x)
  as_tidy(data.frame(
    penalty = x$penalty, k_max = max(x$k), n_lambda = length(x$lambda), nobs = nobs(x)
  ))
}
