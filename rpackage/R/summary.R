#' @rdname predict.subshrink
#' @export
summary.subshrink <- function(object, ...) {
  refuse_dots(...)
  object <- upgraded(object)
  model <- fit_model(object)
  table <- cbind(
    Estimate = c(model$constant, model$values),
    Standardized = c(if (object$intercept) NA, unname(object$standardized))
  )
  rownames(table) <- c(if (object$intercept) "(Intercept)", object$selected)
  if (!is.null(object$likelihood)) {
    table <- with_ratios(table, object)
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
  is_plain <- is.null(x$likelihood)
  print_family(x)
  heading <- if (is_plain) "Residuals" else "Deviance residuals"
  cat(cell_text(x, digits), "\n\n", heading, ":\n", sep = "")
  residuals <- if (is.null(x$weights)) x$residuals else x$residuals[x$weights > 0]
  quartiles <- zapsmall(stats::quantile(residuals, names = FALSE), digits + 1)
  names(quartiles) <- c("Min", "1Q", "Median", "3Q", "Max")
  show_table(t(number(quartiles)), print(quartiles, digits = digits))
  cat("\nCoefficients (", length(x$selected), " of ", x$n_columns, " columns):\n", sep = "")
  print_coefficients(x$coefficients, x$held, digits)
  dropped <- if (length(x$na.action) > 0) paste0(" (", stats::naprint(x$na.action), ")")
  writeLines(strwrap(exdent = 2, c(
    "",
    if (length(x$kept) > 0) paste("Always in, unshrunk and outside k:", listing(x$kept, 10)),
    if (length(x$groups) > 0) paste("Groups selected, each once in k:", listing(x$groups, 30)),
    constraint_notes(x$constraints),
    indicator_notes(x),
    paste0(
      "Rows used: ", x$n_rows,
      if (!is.null(x$weights)) paste(", with weights that sum to", number(x$nobs)), dropped
    ),
    cluster_note(x),
    if (length(x$gaps) > 0) paste("Missing values:", gaps_text(x$gaps)),
    if (is_plain) least_squares_notes(x, number) else likelihood_notes(x, number),
    tuning_notes(x, number),
    proof_note(x$proof),
    paste(
      "No p-values:", if (is_plain) "those of least squares" else "the usual ones",
      "are wrong after selection."
    ),
    ""
  )))
  invisible(x)
}

handful <- 5 # a coefficient from fewer rows is little more than their noise

indicator_notes <- function(x) {
  rows <- x$indicator_rows
  counted <- sprintf("%s (%.0f)", names(rows), rows)
  is_few <- rows < handful & !names(rows) %in% x$kept
  c(
    if (length(rows) > 0) paste("Rows with each indicator's rarer value:", toString(counted)),
    if (any(is_few)) {
      paste0(
        "Warning: some coefficients rest on a handful of rows: ", listing(counted[is_few], 10),
        ". A larger min_count leaves them out."
      )
    },
    if (x$n_too_rare > 0) {
      paste0(
        "Left out by min_count = ", x$min_count, ": ", x$n_too_rare, " indicator",
        if (x$n_too_rare > 1) "s", " with fewer rows. The search and any proof are over the rest."
      )
    }
  )
}

least_squares_notes <- function(x, number) {
  c(
    paste0(
      if (x$intercept) "R-squared: " else "Uncentred R-squared: ", number(x$r.squared),
      ", objective: ", number(x$objective)
    ),
    if (isTRUE(x$two_valued)) {
      paste(
        "The response has only two values, and least squares can predict outside them.",
        "For probabilities and odds ratios, use family = \"binomial\"."
      )
    }
  )
}

# What a fit, or its summary, was tuned by.
score_name <- function(x) {
  error <- paste0("error (", family_of(x)$error, ")")
  switch(x$tuned_by$source,
    cv = paste("Cross-validation", error), validation = paste("Validation", error),
    bic = "BIC", ebic = "Extended BIC", theory = "Criterion"
  )
}

tuning_notes <- function(x, number) {
  how <- x$tuned_by
  if (is.null(how)) {
    return(NULL)
  }
  rule <- if (how$rule == "1se") "the one-standard-error rule" else "the least error"
  method <- switch(how$source,
    cv = paste0(
      rule, " in ", how$count, "-fold cross-validation",
      if (isTRUE(how$repeats > 1)) paste(", drawn", how$repeats, "times")
    ),
    validation = paste(rule, "on", how$count, "validation rows"),
    theory = "the theory's rule",
    paste("the least", score_name(x))
  )
  tried <- c(
    if (!is.null(how$k_max)) paste("k from 0 to", how$k_max),
    if (!is.null(how$n_lambda)) {
      if (how$source == "theory") "lambda from sigma" else paste(how$n_lambda, "values of lambda")
    }
  )
  score <- paste0(score_name(x), ": ", number(how$error))
  if (is.finite(how$se)) {
    score <- paste0(
      score, ", standard error ", number(how$se), ". It is optimistic, as it guided the choice."
    )
  }
  if (!is.null(how$ranking)) {
    name <- ranking_names[[x$family]]
    score <- c(score, sprintf("Held-out %s, of the same rows: %.3f", name, how$ranking))
  }
  if (is.finite(how$se)) {
    score <- c(score, "assess() gives the error on rows that tuning never saw.")
  }
  c(
    paste0("Tuned by ", method, ", with ", paste(tried, collapse = " and "), "."),
    if (how$superseded) "A proof then found this better subset, which was not scored." else score,
    if (!is.null(how[["sigma"]])) {
      paste0("Noise sigma (", if (how$sigma_is_given) "given" else "estimated", "): ",
             number(how[["sigma"]]))
    },
    if (isTRUE(x$k == how$k_max) && x$k < x$n_units) {
      "The chosen k is the largest tried: a larger k_max may predict better."
    },
    if (!is.null(how$lam_edge)) {
      further <- if (how$lam_edge == "smallest") "smaller" else "larger"
      sprintf("The chosen lambda is the %s tried: a %s one may predict better.",
              how$lam_edge, further)
    }
  )
}

proof_note <- function(proof) {
  if (is.null(proof)) {
    return("Not certified: a better subset may exist. See certify().")
  }
  paste0(
    "At this k and lambda the subset is ", proof_status(proof), ", with a gap of ",
    percent(proof$gap), ": the ", proof$solver, " solver ", proof$ending, "."
  )
}
