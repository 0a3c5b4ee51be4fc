#' The Effect of Each Kept Column
#'
#' Selects columns for the outcome and for each kept column, and fits them all without shrinkage.
#' This double selection finds the confounders that a search for the outcome alone would drop. It
#' errs on the large side, whatever \code{k}, penalty and rule the fit had.
#'
#' It assumes that the linear predictor is right, and that few columns matter to the outcome and to
#' each kept column. An effect is causal only if every confounder is among the columns, and none of
#' them is a consequence of a kept column or of the outcome.
#'
#' Standard errors are robust: HC3 with the observed information, and for a Cox model Lin and Wei's
#' with the factor of HC1. With clusters they come from a jackknife. The fit's \code{weight_type}
#' says what weights mean. There is no correction for multiplicity.
#'
#' An interaction or power of an exposure is adjusted for only if the outcome clearly needs it. A
#' warning then says at which values the effect holds.
#'
#' The search for the outcome obeys the fit's constraints, and a rival of a kept column is never
#' adjusted for. The estimates and tests ignore \code{bounds}, as the printed notes say.
#'
#' @param object the result of \code{\link{subshrink}}, with the exposures in \code{keep}, of any
#'   family but \code{"multinomial"} and \code{"mgaussian"}.
#' @param level the probability that each interval holds.
#' @param seed,n_jobs,progress as in \code{\link{subshrink}}.
#' @param x the result of \code{effects}.
#' @param exponentiate whether to give the estimate and its bounds as odds, rate, mean or hazard
#'   ratios. A Gaussian fit has none.
#' @param conf.int,conf.level whether to give the intervals, and their level.
#' @param parm the kept columns, by default all.
#' @param digits the number of significant digits.
#' @param ... for \code{plot}, graphical parameters. Otherwise unused.
#' @returns A list of class \code{"subshrink_effects"}. \code{tidy} gives its table, with a row for
#'   each kept column: \code{term}, \code{estimate}, \code{std.error}, \code{p.value},
#'   \code{conf.low} and \code{conf.high}. What the rows cannot determine is \code{NA}. Its element
#'   \code{adjustment} lists the columns that were selected \code{for_outcome} or \code{for_kept}.
#' @references Belloni, A., Chernozhukov, V. and Hansen, C. (2014). Inference on treatment effects
#'   after selection among high-dimensional controls. \emph{Review of Economic Studies}, 81(2),
#'   608--650.
#' @seealso \code{\link{inference}}, for the columns that the search chose.
#' @examplesIf subshrink:::can_fit()
#' set.seed(1)
#' found <- effects(subshrink(Fertility ~ ., swiss, keep = "Education", k = 2))
#' found
#' tidy(found)
#' plot(found)
#' @importFrom stats effects
#' @export
effects.subshrink <- function(object, ..., level = 0.95, seed = NULL, n_jobs = NULL,
                              progress = NULL) {
  refuse_dots(...)
  object <- upgraded(object)
  check_fraction(level, "level")
  options <- scalars(seed = seed_or_drawn(seed), n_jobs = n_jobs, progress = progress)
  found <- call_core(
    "effects", object, c(list(fitted = plain_fit(object), alpha = 1 - level), options),
    makeup = column_makeup(object$design)
  )
  columns <- colnames(object$x)
  numbers <- interval_columns(found)
  adjustment <- data.frame(
    term = columns[found$adjusted + 1], for_outcome = found$for_outcome, for_kept = found$for_kept
  )
  adjustment$group <- unname(object$groups[found$adjusted + 1])
  results <- list(
    table = data.frame(term = columns[found$kept + 1], numbers), adjustment = adjustment,
    n_candidates = length(columns) - length(found$kept),
    notes = as.character(found$notes), level = level, df = found$df, nobs = nobs(object),
    seed = options$seed, ratio = family_of(object)$ratio, format_version = format_version
  )
  structure(with_bases(results, object), class = "subshrink_effects")
}

# The core's estimates and intervals, by broom's names.
interval_columns <- function(found) {
  numbers <- found[c("coef", "se", "pvalue", "ci_lower", "ci_upper")]
  names(numbers) <- c("estimate", "std.error", "p.value", "conf.low", "conf.high")
  lapply(numbers, function(values) replace(values, is.nan(values), NA))
}

#' @rdname effects.subshrink
#' @export
print.subshrink_effects <- function(x, digits = 4, ...) {
  x <- upgraded(x)
  cat("Effects by double selection, with ", 100 * x$level, "% intervals\n\n", sep = "")
  shown <- x$table[c("estimate", "std.error", "conf.low", "conf.high")]
  if (!is.null(x[["ratio"]])) {
    shown <- cbind(shown[1:2], exponentiated(x)[names(shown)[-2]])
    names(shown)[3] <- x[["ratio"]]
  }
  text <- as.matrix(format(shown, digits = digits))
  text[x$table$term %in% x[["bases"]], -(1:2)] <- ""
  text <- cbind(text, p.value = vapply(x$table$p.value, format.pval, "", digits = 2))
  rownames(text) <- x$table$term
  show_table(text, print(text, quote = FALSE, right = TRUE))
  writeLines(strwrap(c("", adjusted_for(x$adjustment, x$n_candidates), "", x$notes), exdent = 2))
  invisible(x)
}

# For each column that is not a variable as it stands, by its number from 0: the variables of its
# term as they are written, and the data that each of those reads.
column_makeup <- function(design) {
  if (!is.null(design)) {
    factors <- attr(design$terms, "factors")
    reads <- lapply(as.list(attr(design$terms, "variables"))[-1], function(variable) {
      as.list(intersect(all.vars(variable), design$inputs))
    })
    names(reads) <- unquoted(rownames(factors))
    loose <- which(is.na(design$packed))
    stats::setNames(lapply(design$term[loose], function(j) reads[factors[, j] > 0]), loose - 1)
  }
}

adjusted_for <- function(adjustment, n_candidates, most = 20) {
  if (n_candidates == 0) {
    return("Every column is kept, so nothing was selected.")
  }
  labels <- adjustment$term
  in_group <- adjustment$group %in% adjustment$group[duplicated(adjustment$group)]
  labels[in_group] <- as.character(adjustment$group[in_group])
  listed <- function(chosen) {
    terms <- unique(labels[chosen])
    more <- if (length(terms) > most) paste("and", length(terms) - most, "more")
    if (length(terms) == 0) "none" else toString(c(utils::head(terms, most), more))
  }
  c(
    paste("Adjusted for", nrow(adjustment), "of the", n_candidates, "other columns."),
    paste0("Selected for the outcome: ", listed(adjustment$for_outcome), "."),
    paste0("Selected for a kept column: ", listed(adjustment$for_kept), ".")
  )
}

#' @rdname effects.subshrink
#' @export
tidy.subshrink_effects <- function(x, ..., exponentiate = FALSE,
                                   conf.int = TRUE, # nolint: object_name_linter.
                                   conf.level = NULL) { # nolint: object_name_linter.
  refuse_slips(...)
  x <- upgraded(x)
  if (!is.null(conf.level) && !is.null(x[["df"]])) {
    check_fraction(conf.level, "conf.level")
    half <- stats::qt((1 + conf.level) / 2, x$df) * x$table$std.error
    x$table[c("conf.low", "conf.high")] <- list(x$table$estimate - half, x$table$estimate + half)
    x$level <- conf.level
  }
  tidy_intervals(x, exponentiate, conf.int, conf.level, "effects")
}

#' @rdname effects.subshrink
#' @export
glance.subshrink_effects <- function(x, ...) {
  x <- upgraded(x)
  df <- if (length(x[["df"]]) == 1) x[["df"]] # pooled effects have one for each term
  facts <- list(nobs = x[["nobs"]], df.residual = df, n_adjusted = nrow(x$adjustment))
  as_tidy(data.frame(Filter(Negate(is.null), facts)))
}

#' @rdname effects.subshrink
#' @export
coef.subshrink_effects <- function(object, ...) {
  refuse_dots(...)
  table <- upgraded(object)$table
  stats::setNames(table$estimate, table$term)
}

#' @rdname effects.subshrink
#' @importFrom stats confint
#' @export
confint.subshrink_effects <- function(object, parm, level = 0.95, ...) {
  refuse_dots(...)
  table <- tidy(object, conf.level = level)
  labels <- paste(format(100 * (1 + c(-1, 1) * level) / 2, trim = TRUE, digits = 3), "%")
  bounds <- cbind(table$conf.low, table$conf.high)
  dimnames(bounds) <- list(table$term, labels)
  if (missing(parm)) bounds else bounds[parm, , drop = FALSE]
}

#' @rdname effects.subshrink
#' @export
plot.subshrink_effects <- function(x, ...) {
  x <- upgraded(x)
  plot_intervals(intervals_data(x), ...)
  invisible(x)
}
