# What a summary says of families other than the Gaussian. `x` is the summary.

# The fields that such a summary has besides a Gaussian one's.
likelihood_fields <- function(fit) {
  if (!is.null(fit$likelihood)) {
    has_trials <- is.matrix(fit$y) && !can(fit, "survival")
    list(
      likelihood = fit$likelihood[names(fit$likelihood) != "baseline"],
      deviance = fit$deviance, ties = fit$ties, theta = fit$theta,
      n_strata = nlevels(fit$strata), trials = if (has_trials) sum(prior_weights(fit))
    )
  }
}

# exp(coefficient), in a column named for the family. Separation leaves it without a meaning.
with_ratios <- function(table, fit) {
  ratios <- replace(exp(table[, "Estimate"]), rownames(table) %in% fit$likelihood$diverging, NA)
  if (fit$intercept) {
    ratios[1] <- NA
  }
  table <- cbind(table, ratios)[, c(1, 3, 2), drop = FALSE]
  colnames(table)[2] <- capitalized(family_of(fit)$ratio)
  table
}

likelihood_notes <- function(x, number) {
  facts <- x$likelihood
  total <- paste0(format(facts$total, digits = 10), if (!is.null(x$weights)) " (weighted)")
  c(
    if (!is.null(x$trials)) {
      paste("Successes:", total, "in", format(x$trials, digits = 10), "trials")
    } else if (!is.null(facts$event)) {
      paste0("Events: ", total, ", where the response is ", quoted(facts$event))
    } else if (x$family %in% names(total_names)) {
      paste0(total_names[[x$family]], ": ", total)
    },
    if (x$n_strata > 0) paste("Strata:", x$n_strata),
    if (!is.null(x$ties)) paste("Ties:", capitalized(x$ties)),
    if (can(x, "survival")) {
      paste0(
        "Log partial likelihood: ", number(facts$loglik), ", null model: ",
        number(-facts$null_deviance / 2)
      )
    } else {
      paste0(
        "Deviance: ", number(x$deviance), ", null deviance: ", number(facts$null_deviance),
        ", log-likelihood: ", number(facts$loglik)
      )
    },
    dispersion_note(x, number),
    paste0("Objective (", family_of(x)$loss, " + penalty): ", number(x$objective)),
    trouble_note(facts),
    paste0(
      "Standardized: the change in the linear predictor for one ",
      if (x$intercept || !can(x, "intercept")) "standard deviation." else "root mean square.",
      if (x$lambda > 0) paste0(" ", capitalized(family_of(x)$ratio), "s are shrunk towards 1.")
    )
  )
}

total_names <- c(
  binomial = "Events", cox = "Events", poisson = "Total count", negative_binomial = "Total count"
)
ranking_names <- c(binomial = "AUC", cox = "concordance")

dispersion_note <- function(x, number) {
  value <- x$likelihood$dispersion
  switch(x$family,
    poisson = overdispersion_note(x, number),
    gamma = paste("Dispersion (Pearson):", number(value)),
    negative_binomial = paste0(
      "Theta (", if (is.null(x$theta)) "estimated" else "given", "): ", number(1 / value),
      ", so the dispersion is ", number(value)
    )
  )
}

# The deviance must be far above its degrees of freedom, and by more than chance would put it.
overdispersion_note <- function(x, number) {
  df <- x$nobs - x$likelihood$df
  if (df > 0 && x$deviance > max(1.5 * df, df + 4 * sqrt(2 * df))) {
    paste(
      "Overdispersion: the deviance is", format(x$deviance / df, digits = 3), "times its",
      number(df), "degrees of freedom. Try family = \"negative_binomial\"."
    )
  }
}

trouble_note <- function(facts) {
  if (length(facts$diverging) > 0) {
    paste0(
      "Separation by ", listing(facts$diverging, 10), ": some rows are predicted perfectly, so ",
      "the best coefficients are infinite, and the size of those shown means nothing."
    )
  } else if (isFALSE(facts$converged)) {
    "Not converged: the coefficients are approximate. A larger lambda may help."
  }
}

capitalized <- function(text) paste0(toupper(substr(text, 1, 1)), substring(text, 2))
