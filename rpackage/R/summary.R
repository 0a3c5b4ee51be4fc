#' @rdname predict.subshrink
#' @param per the step that each odds, rate, mean or hazard ratio is for, by default one unit.
#'   \code{"sd"} is one standard deviation of every column that has more than two values. Named
#'   steps, such as \code{c(age = 10, bmi = "sd")}, are for those columns. It needs Python. The
#'   columns of a spline or a polynomial have no ratio.
#' @export
summary.subshrink <- function(object, ..., per = NULL) {
  refuse_dots(...)
  object <- upgraded(object)
  table <- take_rows(object$coefficients, model_rows(object))
  wording <- wording_of(object)
  if (!is.null(per)) {
    require_vector(object, "per")
  }
  blank <- if (object$intercept) NA
  if (is.matrix(table)) {
    table <- cbind(table, Size = c(blank, sqrt(rowSums(object$standardized^2))))
  } else {
    table <- cbind(Estimate = table, Standardized = c(blank, object$standardized))
    if (!is.null(object$likelihood) || !is.null(per)) {
      ratios <- fit_ratios(object, per)
      table <- with_ratios(table, object, ratios)
      wording <- with_ratio_notes(wording, object, ratios)
    }
  }
  if (!is.null(object$likelihood)) {
    object$residuals <- residuals_of(object, "deviance")
  }
  fields <- c(
    "format_version", "call", "family", "penalty", "k", "lambda", "intercept", "objective",
    "r.squared", "residuals", "na.action", "tuned_by", "proof", "selected", "min_count",
    "n_too_rare", "indicator_rows", "cluster_name"
  )
  weights <- weights_or_ones(object)
  facts <- list(
    coefficients = table, nobs = sum(weights), n_rows = sum(prior_weights(object) > 0),
    weights = object$weights, n_columns = ncol(object$x), n_units = n_units(object),
    n_clusters = n_clusters(object), gaps = object$gaps, kept = colnames(object$x)[object$keep],
    constraints = object$constraints, held = held_coefficients(object),
    wording = wording, thresholds = object[["thresholds"]],
    groups = if (!is.null(object$groups)) {
      unique(object$groups[setdiff(object$support, object$keep)])
    }
  )
  if (is.null(object$likelihood) && length(object$y) > 2 && length(unique(object$y)) == 2) {
    facts$two_valued <- TRUE
  }
  facts <- c(facts, likelihood_fields(object))
  structure(c(unclass(object)[fields], facts), class = "summary.subshrink")
}

#' @rdname predict.subshrink
#' @export
print.summary.subshrink <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  x <- upgraded(x)
  number <- function(value) format(value, digits = digits)
  print_call(x$call)
  print_family(x)
  heading <- if (is.null(x$likelihood)) "Residuals" else "Deviance residuals"
  cat(cell_text(x, digits), "\n\n", heading, ":\n", sep = "")
  residuals <- if (is.null(x$weights)) x$residuals else take_rows(x$residuals, x$weights > 0)
  quartiles <- zapsmall(t(apply(as.matrix(residuals), 2, stats::quantile)), digits + 1)
  colnames(quartiles) <- c("Min", "1Q", "Median", "3Q", "Max")
  show_table(number(quartiles), print(drop(quartiles), digits = digits))
  cat("\nCoefficients (", length(x$selected), " of ", x$n_columns, " columns):\n", sep = "")
  wording <- wording_of(x)
  print_coefficients(x, wording$remarks, digits)
  print_estimates("Thresholds", x[["thresholds"]], digits)
  cat("\n")
  values <- encodeString(wording$values)
  show_table(
    matrix(values, dimnames = list(wording$labels, " ")),
    writeLines(paste(format(wording$labels), values))
  )
  writeLines(strwrap(c("", wording$notes, ""), exdent = 2))
  invisible(x)
}

# Beside the estimates stand the rows behind each indicator, and a remark for each selected column.
print_coefficients <- function(x, remarks, digits) {
  table <- x$coefficients
  text <- array(apply(table, 2, format, digits = digits), dim(table), dimnames(table))
  text[is.na(table)] <- ""
  beside <- function(values) c(if (x$intercept) "", ifelse(is.na(values), "", values))
  if (length(x$indicator_rows) > 0) {
    text <- cbind(text, Rows = beside(x$indicator_rows[x$selected]))
  }
  remarks <- if (is.null(remarks)) x$held[x$selected] else unlist(remarks)
  if (any(nzchar(remarks))) {
    text <- cbind(text, format(beside(remarks)))
  }
  show_table(text, print(text, quote = FALSE, right = TRUE))
}

# The fields that only families other than the Gaussian have.
likelihood_fields <- function(fit) {
  if (!is.null(fit$likelihood)) {
    list(
      likelihood = fit$likelihood[names(fit$likelihood) != "baseline"],
      deviance = fit$deviance, ties = fit$ties, theta = fit$theta,
      n_strata = nlevels(fit$strata), trials = if (has_trials(fit)) sum(prior_weights(fit))
    )
  }
}
