#' P-values and Intervals That Allow for Selection
#'
#' Splits the rows in two many times. One half tunes and selects, and an unshrunk fit on the other
#' half tests what was selected. The splits are combined, and corrected for multiplicity.
#'
#' The tests assume that the family's model holds, as the printed notes spell out, and that
#' selection on half of the rows retains every variable that matters. Where a signal is too weak for
#' that, a variable correlated with it can be wrongly significant.
#'
#' Families other than the Gaussian get Wald tests, on halves that share the classes or events
#' evenly. Counts and binomial trials that vary more than the family allows widen the tests, as in
#' \code{\link{quasipoisson}}, with a warning if the factor is above 1.5. A half with one class or
#' no events gives no evidence, and nor does a column that separates a testing half.
#'
#' Each selecting half obeys the fit's constraints. The estimates and tests ignore \code{bounds}, as
#' the printed notes say.
#'
#' @param object the result of \code{\link{subshrink}}, of any family but \code{"multinomial"} and
#'   \code{"mgaussian"}. Weights must be whole numbers.
#' @param n_splits the number of splits.
#' @param level the probability that all the intervals hold at once.
#' @param seed,n_jobs,progress as in \code{\link{subshrink}}.
#' @param x the result of \code{inference}.
#' @param exponentiate whether to give the estimate and its bounds as odds, rate, mean or hazard
#'   ratios. A Gaussian fit has none.
#' @param conf.int,conf.level whether to give the intervals, and their level, which must be
#'   \code{level}.
#' @param digits,top the number of significant digits, and the most terms to show. A group is
#'   one term, and all that are in the fit are shown as well.
#' @param ... unused.
#' @returns A list of class \code{"subshrink_inference"}. \code{tidy} gives its table, with a row
#'   for each column:
#'   \describe{
#'   \item{term, group}{the column and, if the fit has groups, its group.}
#'   \item{estimate}{the median of the unshrunk estimates on the testing halves.}
#'   \item{conf.low, conf.high}{the interval. It is infinite for a column that is seldom selected,
#'     and \code{NaN} if the splits contradict each other.}
#'   \item{p.value}{corrected for the family-wise error. A group is tested as a whole.}
#'   \item{frequency}{the share of splits that selected the column.}
#'   }
#' @references Meinshausen, N., Meier, L. and \enc{Bühlmann}{Buehlmann}, P. (2009). p-values for
#'   high-dimensional regression. \emph{Journal of the American Statistical Association}, 104(488),
#'   1671--1681.
#' @seealso \code{\link{stability}}
#' @examplesIf subshrink:::can_fit()
#' set.seed(1)
#' tests <- inference(subshrink(Fertility ~ ., swiss, k = 3), n_splits = 20)
#' tests
#' tidy(tests)
#' @export
inference <- function(object, ...) {
  UseMethod("inference")
}

#' @rdname inference
#' @export
inference.subshrink <- function(object, ..., n_splits = 50, level = 0.95, seed = NULL,
                                n_jobs = NULL, progress = NULL) {
  refuse_dots(...)
  object <- upgraded(object)
  check_fraction(level, "level")
  options <- scalars(
    n_splits = n_splits, seed = seed_or_drawn(seed), n_jobs = n_jobs, progress = progress
  )
  found <- call_core(
    "inference", object, c(list(fitted = plain_fit(object), alpha = 1 - level), options)
  )
  table <- data.frame(
    term = colnames(object$x),
    estimate = replace(found$coef, is.nan(found$coef), NA),
    conf.low = found$ci_lower,
    conf.high = found$ci_upper,
    p.value = found$pvalue,
    frequency = found$frequency
  )
  table$group <- unname(object$groups)
  table$selected <- found$selected
  results <- list(
    table = table, notes = as.character(found$notes),
    level = level,
    n_splits = n_splits, seed = options$seed, ratio = family_of(object)$ratio,
    format_version = format_version
  )
  structure(with_bases(results, object), class = "subshrink_inference")
}

#' @rdname inference
#' @export
print.subshrink_inference <- function(x, digits = 3, ..., top = 20) {
  x <- upgraded(x)
  cat("Inference from ", x$n_splits, " sample splits, with ", 100 * x$level, "% intervals\n\n",
      sep = "")
  table <- if (is.null(x[["ratio"]])) x$table else exponentiated(x)
  table <- by_term(table)
  table <- table[order(table$p.value, -table$frequency), ]
  notable <- table$p.value < 1 | table$frequency >= 0.5
  is_shown <- (notable & cumsum(notable) <= top) | table$in_fit
  if (any(is_shown)) {
    text <- terms_text(table[is_shown, ], digits)
    colnames(text)[1] <- c(x[["ratio"]], "estimate")[1]
    show_table(text, print(text, quote = FALSE, right = TRUE))
  }
  if (!all(is_shown)) {
    least <- format.pval(min(table$p.value[!is_shown]), digits = digits)
    cat("Terms not shown: ", sum(!is_shown), ". Their least p-value is ", least, ". See tidy().\n",
        sep = "")
  }
  if (any(table$columns[is_shown] > 1)) {
    cat("tidy() has the estimates of each column in a group.\n")
  }
  writeLines(strwrap(c("", x$notes), exdent = 2))
  invisible(x)
}

#' @rdname inference
#' @export
tidy.subshrink_inference <- function(x, ..., exponentiate = FALSE,
                                     conf.int = TRUE, # nolint: object_name_linter.
                                     conf.level = NULL) { # nolint: object_name_linter.
  refuse_slips(...)
  x <- upgraded(x)
  x$table$selected <- NULL # only for printing
  tidy_intervals(x, exponentiate, conf.int, conf.level, "inference")
}

#' @rdname inference
#' @export
coef.subshrink_inference <- coef.subshrink_effects

# The table of `x`, which `maker` gave, as broom's options ask for it.
tidy_intervals <- function(x, exponentiate, has_bounds, level, maker) {
  if (check_flag(exponentiate, "exponentiate") && is.null(x[["ratio"]])) {
    fail("exponentiate is not available for family = \"gaussian\", which has no ratios.")
  }
  table <- if (exponentiate) exponentiated(x) else x$table
  if (!check_flag(has_bounds, "conf.int")) {
    table[c("conf.low", "conf.high")] <- NULL
  } else if (!is.null(level) && !isTRUE(all.equal(level, x$level))) {
    fail("These intervals are at ", x$level, ". For another level, give it to ", maker, "().")
  }
  as_tidy(table)
}

# The `table` of `x` as ratios.
exponentiated <- function(x, table = x$table) {
  logs <- c("estimate", "conf.low", "conf.high")
  table[table$term %in% x[["bases"]], logs] <- NA
  replace(table, logs, exp(table[logs]))
}

# A row for each group or lone column. Objects of version 1 do not say what was `selected`.
by_term <- function(table) {
  unit <- if (is.null(table[["group"]])) seq_len(nrow(table)) else table$group
  first <- match(unit, unit)
  table$columns <- tabulate(first, nrow(table))[first]
  table$in_fit <- if (is.null(table[["selected"]])) FALSE else table$selected
  several <- table$columns > 1
  table$term[several] <- paste0(table$group[several], " (", table$columns[several], " columns)")
  table[!duplicated(unit), ]
}

terms_text <- function(terms, digits) {
  numbers <- as.matrix(terms[c("estimate", "conf.low", "conf.high", "p.value", "frequency")])
  text <- array(vapply(numbers, format, "", digits = digits), dim(numbers))
  dimnames(text) <- list(terms$term, colnames(numbers))
  text[, "p.value"] <- vapply(terms$p.value, format.pval, "", digits = digits)
  text[terms$columns > 1 | is.na(terms$estimate), 1:3] <- ""
  if (any(terms$in_fit)) cbind(text, "in the fit" = ifelse(terms$in_fit, "yes", "")) else text
}
