#' @rdname predict.subshrink
#' @export
residuals.subshrink <- function(object, type = NULL, ...) {
  refuse_dots(...)
  object <- upgraded(object)
  values <- over_imputations(object, NULL, function(one, newdata) residuals_of(one, type))
  stats::naresid(object$na.action, values)
}

#' @rdname predict.subshrink_path
#' @export
residuals.subshrink_path <- function(object, k = NULL, lambda = NULL, ..., type = NULL) {
  refuse_dots(...)
  object <- upgraded(object)
  columns <- lapply(path_models(object, k, lambda), function(model) {
    over_imputations(object, NULL, function(one, newdata) {
      one$linear.predictors <- training_predictor(one, model)
      one$thresholds <- model$thresholds
      residuals_of(one, type)
    })
  })
  stats::naresid(object$na.action, side_by_side(columns))
}

# For the rows in use. `object` has their `linear.predictors`.
residuals_of <- function(object, type = NULL, name = "type") {
  family <- family_of(object)
  values <- family$residuals(object, chosen_type(type, family$types, object, name))
  with_row_names(values, object$linear.predictors, object)
}

# `values` with the names of the rows of `eta`, and of any classes or responses.
with_row_names <- function(values, eta, object) {
  rows <- if (is.matrix(eta)) rownames(eta) else names(eta)
  if (!is.matrix(values)) {
    return(stats::setNames(values, rows))
  }
  structure(values, dimnames = list(rows, outputs_of(object)))
}

glm_residuals <- function(object, type) {
  eta <- object$linear.predictors
  y <- outcome_of(object)
  if (type == "response" || length(eta) == 0) {
    return(y - family_of(object)$mean(eta))
  }
  family <- glm_family(object)
  mu <- family$linkinv(as.vector(eta))
  weights <- prior_weights(object)
  switch(type,
    deviance = sign(y - mu) * sqrt(pmax(family$dev.resids(y, mu, weights), 0)),
    pearson = (y - mu) * sqrt(weights / family$variance(mu)),
    working = (y - mu) / family$mu.eta(as.vector(eta))
  )
}

# A fit holds its martingale residuals. Those of a path's model come from the core.
cox_residuals <- function(object, type) {
  martingale <- object[["residuals"]]
  if (is.null(martingale)) {
    eta <- unname(object$linear.predictors)
    martingale <- call_core("residuals", object, list(eta = eta))$residuals
  }
  if (type == "martingale") {
    return(martingale)
  }
  event <- outcome_of(object)
  squares <- -2 * (martingale + event * log(pmax(event - martingale, 1e-300)))
  sign(martingale) * sqrt(pmax(squares, 0))
}
