#' With marginaleffects and modelsummary
#'
#' Both packages take a fit of any family. They show its estimates with no standard errors, as the
#' usual ones would ignore the selection and the shrinkage.
#'
#' For a table with intervals, give \code{modelsummary} the result of
#' \code{\link[=effects.subshrink]{effects}} or \code{\link{inference}}. Its own \code{exponentiate}
#' acts on every row, a spline's columns too.
#'
#' \pkg{marginaleffects} works by default on the variables that are in the model, and on the
#' training rows with any gaps filled in. Give it \code{newdata} for a fit to imputations or to a
#' sparse matrix. Its \code{inferences(method = "boot")} repeats the whole fit, selection included,
#' on each resample of the rows.
#'
#' The \code{type} is \code{"response"} or \code{"link"}. For a Cox fit these are relative to the
#' average training row, and \code{"survival"} is the chance of being free of the event at the time
#' in each row: with start-stop times, at the stop if free of it at the start. A model with an
#' offset or strata must have been fitted with a formula.
#'
#' Each class, grade or response is a \code{group} in \pkg{marginaleffects}. For a multinomial or
#' \code{"mgaussian"} fit, give \code{modelsummary} a \code{shape} such as \code{term ~ response}.
#'
#' @examplesIf subshrink:::can_fit() && requireNamespace("marginaleffects", quietly = TRUE)
#' fit <- subshrink(am ~ wt + hp + qsec, mtcars, family = binomial, k = 2, lambda = 0.5)
#' marginaleffects::avg_slopes(fit)
#' @name marginaleffects-methods
#' @aliases modelsummary-methods
NULL

# marginaleffects refuses a class that is not in this option.
declare_to_marginaleffects <- function() {
  classes <- union(getOption("marginaleffects_model_classes"), "subshrink")
  options(marginaleffects_model_classes = classes)
}

# nolint start: object_name_linter, object_length_linter.

#' @exportS3Method marginaleffects::get_predict
get_predict.subshrink <- function(model, newdata = NULL, type = "response", ...) {
  model <- upgraded(model)
  model$has_names <- TRUE # marginaleffects adds columns of its own, so positions mean nothing
  rows <- as.data.frame(if (is.null(newdata)) get_data.subshrink(model) else newdata)
  if (nrow(rows) == 0) {
    fail("There are no rows to predict. Give newdata as a data frame.")
  }
  is_timed <- can(model, "survival")
  type <- chosen_type(type, c(names(family_of(model)$scales), if (is_timed) "survival"), model)
  if (type == "class") {
    fail("type = \"class\" gives labels, which have no slopes or means. Use type = \"response\".")
  }
  estimate <- if (type == "survival") {
    survival_at_own_times(model, rows)
  } else {
    predict(model, rows, type, reference = if (is_timed) "sample" else "zero")
  }
  table <- rows[rep(seq_len(nrow(rows)), NCOL(estimate)), names(rows) == "rowid", drop = FALSE]
  if (is.matrix(estimate)) {
    table$group <- gl(ncol(estimate), nrow(rows), labels = colnames(estimate))
  }
  data.frame(table, estimate = as.vector(estimate), row.names = NULL)
}

survival_at_own_times <- function(fit, rows) {
  parts <- colnames(fit$y)[-ncol(fit$y)]
  times <- if (is.null(fit$design)) {
    check_columns(parts, names(rows), "newdata")
    rows[parts]
  } else {
    evaluate_variable(fit$design, response_of(fit$design), rows, "newdata")
  }
  chances <- lapply(seq_along(parts), function(j) survival_by_row(fit, rows, times[, j]))
  Reduce(`/`, rev(chances))
}

# Rows go in batches, as each batch is predicted at all of its times.
survival_by_row <- function(fit, rows, times) {
  chances <- rep(NA_real_, nrow(rows))
  known <- which(!is.na(times))
  for (batch in split(known, seq_along(known) %/% 1000)) {
    chances[batch] <- diag(predict_survival(fit, rows[batch, , drop = FALSE], times[batch]))
  }
  chances
}

#' @exportS3Method marginaleffects::get_vcov
get_vcov.subshrink <- function(model, vcov = NULL, ...) {
  if (!is.null(vcov) && !is.logical(vcov)) {
    fail(
      "vcov is not available, as its standard errors would ignore the selection. Use effects(), ",
      "or marginaleffects::inferences(method = \"boot\"), which selects afresh in each resample."
    )
  }
  NULL
}

#' @exportS3Method insight::get_parameters
get_parameters.subshrink <- function(x, ...) {
  parameter_table(tidy(x), x, "Estimate")
}

# From tidy(), under the names that easystats has.
parameter_table <- function(table, fit, heading) {
  columns <- c("term", "estimate", family_of(fit)[["output"]])
  names <- c("Parameter", heading, "Response")
  stats::setNames(as.data.frame(table)[columns], names[seq_along(columns)])
}

# The fit's own copy of its rows. Stacked imputations would be resampled as separate subjects.
#' @exportS3Method insight::get_data
get_data.subshrink <- function(x, ...) {
  x <- upgraded(x)
  if (is_sparse(x$x) || !is.null(x[["imputations"]])) {
    return(NULL)
  }
  rows <- if (is.null(x$design)) matrix_frame(x, matrix_inputs(x)) else users_columns(x)
  if (!is.null(rows) && !is.null(x$weights) && !find_weights.subshrink(x) %in% names(rows)) {
    rows[[find_weights.subshrink(x)]] <- x$weights
  }
  rows
}

#' @exportS3Method insight::find_weights
find_weights.subshrink <- function(x, ...) {
  x <- upgraded(x)
  if (!is.null(x$weights)) c(x$role_names$weights, "(weights)")[1]
}

# marginaleffects varies those that are `conditional`, and holds the others in its grids.
#' @exportS3Method insight::find_predictors
find_predictors.subshrink <- function(x, flatten = FALSE, ...) {
  x <- upgraded(x)
  design <- x$design
  if (is.null(design)) {
    offered <- colnames(x$x)[matrix_inputs(x)]
    used <- intersect(offered, x$selected)
  } else {
    offered <- setdiff(c(design$inputs, design$packed), c(all.vars(response_of(design)), NA))
    packed <- design$packed[x$support]
    terms <- attr(design$terms, "term.labels")[design$term[x$support][is.na(packed)]]
    used <- intersect(offered, c(packed, all.vars(str2expression(terms))))
  }
  if (flatten) offered else list(conditional = used, other = setdiff(offered, used))
}

# The columns of a matrix, without those that were added to mark its gaps.
matrix_inputs <- function(fit) seq_len(ncol(fit$x) - length(fit[["fills"]]$flagged))

# modelsummary asks this before tidy(), and the default method looks for test statistics.
#' @exportS3Method parameters::model_parameters
model_parameters.subshrink <- function(model, exponentiate = FALSE, ...) {
  parameter_table(tidy(model, exponentiate = exponentiate), model, "Coefficient")
}

# modelsummary prints the measures that it does not know in full, and leaves out those that are NA.
#' @exportS3Method modelsummary::glance_custom
#' @rawNamespace S3method(modelsummary::glance_custom, "_subshrink", glance_custom.subshrink)
glance_custom.subshrink <- function(x, ...) {
  row <- as.data.frame(glance(x))
  rounded <- signif(row[names(row) %in% c("lambda", "dev.ratio", "dispersion", "error")], 3)
  cbind(rounded, objective = NA, se = NA)
}

# nolint end
