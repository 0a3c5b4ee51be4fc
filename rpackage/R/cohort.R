# A model as it is, on another cohort. R reads and predicts the rows, and the core scores them.

# `predictors` are named fits or averages of the same training rows, with the model first.
# `roles` has the expressions for the weights and the cluster, which `home` may be needed for.
assess_cohort <- function(predictors, fitted, newdata, horizon, kept, roles, home, unseen) {
  object <- predictors$model
  baseline <- object[["likelihood"]][["baseline"]]
  if (!is.null(horizon) && can(object, "survival") && is.null(baseline)) {
    fail("horizon needs the baseline hazard, which this average lacks. Call average() again.")
  }
  tables <- if (!is.null(object$design) && are_imputations(newdata)) {
    imputed_frames(newdata)
  } else {
    list(newdata)
  }
  cohort <- lapply(tables, function(table) {
    rows <- if (is.null(object$design)) listed_rows(object, table) else framed_rows(object, table)
    rows[c("weights", "cluster")] <- lapply(c("weights", "cluster"), function(role) {
      role_values(role, roles[[role]], object, table, home)
    })
    with_unseen(unseen, plain_cohort(predictors, rows, !is.null(horizon), kept))
  })
  found <- call_core("assess_cohort", object, list(
    fitted = fitted, cohort = lapply(cohort, `[[`, "plain"),
    sizes = lapply(predictors, function(one) length(one$support)),
    baseline = unname(baseline), horizon = horizon, kept = kept
  ))
  new_assessment(found, object, row_names = cohort[[1]]$names)
}

framed_rows <- function(object, data) {
  design <- object$design
  if (!is.data.frame(data)) {
    fail("With a formula, newdata must be a data frame, not ", describe(data), ".")
  }
  absent <- setdiff(intersect(all.vars(response_of(design)), design$inputs), names(data))
  if (length(absent) > 0) {
    fail(
      "newdata lacks ", quoted(absent), ", of the response. A model is assessed on rows whose ",
      "outcome is known: add it, or use predict()."
    )
  }
  if (nrow(data) == 0) {
    fail("newdata has no rows. Check the filter or file that they came from.")
  }
  y <- evaluate_variable(design, response_of(design), data, "newdata")
  if (inherits(y, "Surv") && !can(object, "event") && is_all_censored(design, data)) {
    y <- unclass(y)
    y[, "status"] <- 0 * y[, "status"]
  }
  list(x = data, y = y, labels = formula_strata(design, data, "newdata"))
}

# Surv() takes a status that is always 1 for events, even if the training rows' events were 2.
is_all_censored <- function(design, data) {
  status <- rev(response_parts(response_of(design)))[[1]]
  is.name(status) && 2 %in% design$originals[[as.character(status)]] &&
    all(data[[as.character(status)]] %in% c(1, NA))
}

listed_rows <- function(object, data) {
  check_parts(data, object, "newdata", c("weights", "cluster"))
  c(data, list(labels = as_strata(data[["strata"]], "newdata$strata", NROW(data$x))))
}

# The weights or the cluster: as given, or else as for the training rows, if `data` allows.
role_values <- function(role, given, object, data, home) {
  own <- object$call[[role]]
  if (!is.null(given)) {
    tryCatch(eval(given, data, home), error = function(error) fail(conditionMessage(error)))
  } else if (is.null(object$design)) {
    data[[role]]
  } else if (length(all.vars(own)) > 0 && all(all.vars(own) %in% names(data))) {
    eval(own, lapply(as.list(data)[all.vars(own)], by_meaning), home)
  }
}

# The rows as the core takes them, and their names. What is unknown is NA.
plain_cohort <- function(predictors, rows, needs_baseline, kept) {
  object <- predictors$model
  columns <- unique(unlist(lapply(predictors, `[[`, "support"), use.names = FALSE))
  new <- new_rows(object, rows$x, columns, rows[["offset"]])
  n <- nrow(new$x)
  of_columns <- function(support) new$x[, match(support, columns), drop = FALSE]
  etas <- lapply(predictors, function(one) {
    eta <- linear_predictor(fit_model(one), of_columns(one$support), new$offset)
    unname(if (can(one, "thresholds")) outer(eta, one$thresholds, `-`) else eta)
  })
  strata <- if (needs_baseline && !is.null(rows$labels)) {
    stratum_numbers(object, rows$x, rows[["strata"]], n)
  } else {
    rows$labels
  }
  weights <- if (!is.null(rows$weights)) as_column(rows$weights, "weights", n)
  check_weights(weights[!is.na(weights)], "weights")
  from_zero <- function(labels) if (!is.null(labels)) as.double(labels) - 1
  plain <- list(
    y = matrix(as.double(new_response(object, rows$y, "The new response", n)), n), etas = etas,
    kept_columns = if (kept) as.matrix(of_columns(sort(object$keep))),
    offset = if (!is.null(new$offset)) as.double(new$offset), weights = weights,
    strata = from_zero(strata), clusters = from_zero(as_clusters(rows$cluster, n))
  )
  list(plain = plain, names = rownames(new$x))
}
