# Odds, rate, mean and hazard ratios: which columns have one, and for how large a step.

no_ratio <- "A column of a spline or a polynomial cannot change alone, so it has no ratio."

# The names of the columns that have a spline, a polynomial or polynomial contrasts as a factor.
basis_columns <- function(object) {
  design <- object[["design"]]
  factors <- attr(design$terms, "factors")
  if (length(factors) == 0) {
    return(character())
  }
  tables <- names(Filter(function(x) !is.null(dim(x)), c(design[["frame"]], design[["originals"]])))
  is_basis <- mapply(function(code, value, name) {
    called <- vapply(calls_in(code), function_name, "")
    is_made <- is.call(code) && !any(called %in% c("cbind", "$", "[", "[["))
    any(called %in% c("bs", "ns", "poly")) || identical(design$contrasts[[name]], "contr.poly") ||
      (NCOL(value) > 1 && is_made && !any(all.vars(code) %in% tables))
  }, as.list(attr(design$terms, "variables"))[-1], design$template, names(design$template))
  colnames(object$x)[design$term %in% which(colSums(factors[is_basis, , drop = FALSE]) > 0)]
}

# Those among `terms` that have no ratio in a family that has ratios, or NULL.
ratioless <- function(object, terms = colnames(object$x)) {
  found <- if (!is.null(family_of(object)$ratio)) intersect(terms, basis_columns(object))
  if (length(found) > 0) found
}

# The `results` of effects() or inference(), naming as `bases` any terms that have no ratio.
with_bases <- function(results, fit) {
  results$bases <- ratioless(fit, results$table$term)
  results$notes <- c(results$notes, if (!is.null(results[["bases"]])) no_ratio)
  results
}

# For the selected columns, the ratios as `values` and, if `per` is given, their `steps`.
fit_ratios <- function(fit, per) {
  bases <- ratioless(fit)
  if (is.null(per)) {
    return(list(values = replace(exp(fit_model(fit)$values), fit$selected %in% bases, NA)))
  }
  names <- colnames(fit$x)
  if (!identical(per, "sd")) {
    per <- plain_steps(per, names)
  }
  places <- as.list(match(bases, names) - 1L)
  call_core("ratios", fit, list(fitted = plain_fit(fit), per = per, bases = places))
}

# An awkward name may be given without its backticks. c(age = 10, bmi = "sd") is all text.
plain_steps <- function(per, columns) {
  steps <- if (is.vector(per)) as.list(per)
  is_named <- !is.null(names(steps)) && all(nzchar(names(steps))) && !anyDuplicated(names(steps))
  if (!is_named || any(lengths(steps) != 1) || anyNA(steps)) {
    fail("per must be \"sd\", or one step for each of some columns, as in c(age = 10).")
  }
  is_bare <- !names(steps) %in% columns & backticked(names(steps)) %in% columns
  names(steps)[is_bare] <- backticked(names(steps)[is_bare])
  lapply(steps, function(x) if (is.character(x)) utils::type.convert(x, as.is = TRUE) else x)
}

# The summary's table with the ratios, in a column named for the family, and any steps. Separation
# leaves a ratio without a meaning.
with_ratios <- function(table, fit, found) {
  shown <- function(values) c(if (fit$intercept) NA, replace(values, is.nan(values), NA))
  ratios <- shown(replace(found$values, fit$selected %in% fit$likelihood$diverging, NA))
  steps <- if (!is.null(found$steps)) shown(found$steps)
  middle <- do.call(cbind, Filter(Negate(is.null), list(ratios, Per = steps)))
  table <- cbind(table[, 1, drop = FALSE], middle, table[, 2, drop = FALSE])
  colnames(table)[2] <- capitalized(family_of(fit)$ratio)
  table
}

# The fit's stored `wording`, with notes that suit the ratios that were `found`.
with_ratio_notes <- function(wording, fit, found) {
  notes <- c(setdiff(unlist(wording$notes), found$usual), found$note)
  wording$notes <- c(notes, if (!is.null(ratioless(fit, fit$selected))) no_ratio)
  wording
}
