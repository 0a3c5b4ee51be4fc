# `values` with bounds that hold a share `level` of new responses, as predict.lm() gives them.
with_bounds <- function(values, fit, level) {
  calibration <- calibration_of(fit)
  radius <- c(calibration$radii[calibration$levels >= level - 1e-12], Inf)[1]
  if (is.infinite(radius)) {
    warn("There are too few rows to vouch for level = ", level, ", so the bounds rule nothing out.")
  }
  if (identical(family_of(fit)$mean, identity)) {
    return(cbind(fit = values, lwr = values - radius, upr = values + radius))
  }
  bounds <- cbind(fit = values, lwr = values, upr = values)
  known <- !is.na(values)
  if (any(known)) {
    options <- list(family = calibration$family, mean = unname(values[known]), radius = radius)
    bounds[known, c("lwr", "upr")] <- unlist(call_core("bounds", fit, options))
  }
  bounds
}

# It takes a few fits' time, so that of the latest fit is remembered.
calibration_of <- function(fit) {
  if (!identical(loaded$calibration$fit, fit)) {
    value <- call_core("calibrate", fit, list(fitted = plain_fit(fit)))
    loaded$calibration <- list(fit = fit, value = value)
  }
  loaded$calibration$value
}

check_fraction <- function(value, name) {
  if (!is.numeric(value) || length(value) != 1 || !isTRUE(value > 0 && value < 1)) {
    fail(name, " must be a number between 0 and 1, not ", describe(value), ".")
  }
}
