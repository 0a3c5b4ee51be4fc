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

# That of the fit's latest assessment. Any other takes a few fits' time, so the latest is kept.
calibration_of <- function(fit) {
  key <- if (length(loaded$assessed) > 0) fingerprint(fit)
  for (known in loaded$assessed) {
    if (identical(known$key, key)) {
      return(known$value)
    }
  }
  if (!identical(loaded$calibration$fit, fit)) {
    value <- call_core("calibrate", fit, list(fitted = plain_fit(fit)))
    loaded$calibration <- list(fit = fit, value = value)
  }
  loaded$calibration$value
}

# From now on in this session, the fit's intervals rest on `value`.
keep_calibration <- function(fit, value) {
  key <- fingerprint(fit)
  others <- Filter(function(known) !identical(known$key, key), loaded$assessed)
  loaded$assessed <- c(list(list(key = key, value = value)), others)
}

# What tells a fit from others, without holding on to its matrix.
fingerprint <- function(fit) {
  fields <- setdiff(names(fit), c("x", "call", "formula", "design", "tuning"))
  c(unclass(fit)[fields], list(as.vector(seq_len(nrow(fit$x)) %*% fit$x)))
}

check_fraction <- function(value, name) {
  if (!is.numeric(value) || length(value) != 1 || !isTRUE(value > 0 && value < 1)) {
    fail(name, " must be a number between 0 and 1, not ", describe(value), ".")
  }
}
