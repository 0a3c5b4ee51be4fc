predict.subshrink <- function(object, newdata = NULL, ..., interval = "none", level = 0.95,
                              newoffset = NULL) {
  refuse_dots(...)
  check_format(object)
  check_fraction(level, "level")
  wanted <- c(FALSE, TRUE)[pmatch(scalars(interval = interval)$interval, c("none", "prediction"))]
  if (!isTRUE(wanted) && !isFALSE(wanted)) {
    fail(
      "interval must be \"none\" or \"prediction\". There is no confidence interval for the ",
      "mean, which selection and shrinkage bias."
    )
  }
  values <- predict_models(object, list(fit_model(object)), newdata, newoffset)
  if (wanted) with_bounds(values, object, level) else values
}

predict.subshrink_path <- function(object, newdata = NULL, k = NULL, lambda = NULL, ...,
                                   newoffset = NULL) {
  refuse_dots(...)
  predict_models(object, path_models(object, k, lambda), newdata, newoffset)
}

predict_models <- function(object, models, newdata, newoffset) {
  columns <- unique(unlist(lapply(models, `[[`, "support"), use.names = FALSE))
  rows <- new_rows(object, newdata, columns, newoffset)
  values <- side_by_side(lapply(models, function(model) {
    linear_predictor(model, rows$x[, match(model$support, columns), drop = FALSE], rows$offset)
  }))
  if (is.null(newdata)) stats::napredict(object$na.action, values) else values
}
