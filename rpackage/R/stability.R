#' How Often Each Variable Is Selected
#'
#' Selects again on random halves of the rows, at the fit's \code{k} and \code{lambda}, and counts
#' how often each column or group comes in. Variables that can stand in for each other share their
#' count. For families other than the Gaussian, the halves share the classes or events evenly.
#'
#' The threshold is that of Shah and Samworth. If halves select \eqn{q} of \eqn{p}
#' candidates on average, at most \eqn{q^2 / (p (2 \tau - 1))} noise variables are expected to reach
#' the frequency \eqn{\tau}. It takes \code{k} and \code{lambda} as fixed, and assumes that no noise
#' variable is selected more often than the average candidate.
#'
#' @param object the result of \code{\link{subshrink}}.
#' @param n_subsamples the number of halves, which come in complementary pairs. An odd number gives
#'   no threshold.
#' @param false_selections the most noise variables that may reach the threshold, on average.
#'   \code{NULL} means 1.
#' @param seed,n_jobs,progress as in \code{\link{subshrink}}.
#' @param x the result of \code{stability}.
#' @param threshold whether to add the columns \code{stable} and \code{threshold}.
#' @param top the most variables to show. \code{print} adds all that are in the fit.
#' @param ... for \code{plot}, graphical parameters. Otherwise unused.
#' @returns A list of class \code{"subshrink_stability"}. \code{tidy} gives its table, with a row
#'   for each column or group, the most frequent first: \code{term}, \code{frequency}, whether the
#'   fit to all rows \code{selected} it, and whether it is \code{kept}. A term
#'   is \code{stable} if it reaches the \code{threshold}. That is \code{NA} if none can.
#' @references Shah, R. D. and Samworth, R. J. (2013). Variable selection with error control:
#'   another look at stability selection. \emph{Journal of the Royal Statistical Society B}, 75(1),
#'   55--80.
#' @seealso \code{\link{inference}}
#' @examplesIf subshrink:::can_fit()
#' set.seed(1)
#' stable <- stability(subshrink(mpg ~ ., mtcars, k = 3))
#' stable
#' plot(stable)
#' @export
stability <- function(object, ...) {
  UseMethod("stability")
}

#' @rdname stability
#' @export
stability.subshrink <- function(object, ..., n_subsamples = 100, seed = NULL, n_jobs = NULL,
                                progress = NULL, false_selections = NULL) {
  refuse_dots(...)
  object <- upgraded(object)
  options <- scalars(
    n_subsamples = n_subsamples, seed = seed_or_drawn(seed), n_jobs = n_jobs, progress = progress,
    false_selections = false_selections
  )
  found <- call_core("stability", object, c(list(fitted = plain_fit(object)), options))
  table <- data.frame(
    term = unit_labels(object)[found$column + 1], found[c("frequency", "selected", "kept")]
  )
  results <- list(
    table = table, n_subsamples = n_subsamples, seed = options$seed, penalty = object$penalty,
    k = object$k, lambda = object$lambda, format_version = format_version
  )
  if (!is.null(found[["threshold"]])) {
    results$table[c("stable", "threshold")] <- found[c("stable", "threshold")]
    results$table$threshold[results$table$threshold > 1] <- NA
  }
  structure(results, note = found[["note"]], class = "subshrink_stability")
}

#' @rdname stability
#' @export
print.subshrink_stability <- function(x, ..., top = 20) {
  x <- upgraded(x)
  cat("Selection in ", x$n_subsamples, " half-samples. ", cell_text(x, 4), "\n\n", sep = "")
  is_shown <- seq_len(nrow(x$table)) <= top | x$table$selected
  shown <- x$table[is_shown, ]
  text <- data.frame(
    frequency = sprintf("%.2f", shown$frequency),
    "in the fit" = ifelse(shown$kept, "kept", ifelse(shown$selected, "yes", "")),
    row.names = make.unique(shown$term), check.names = FALSE
  )
  if (!is.null(shown[["stable"]])) {
    text$stable <- ifelse(shown$stable, "yes", "")
  }
  show_table(text)
  if (!all(is_shown)) {
    most <- sprintf("%.2f", max(x$table$frequency[!is_shown]))
    cat("Not shown: ", sum(!is_shown), ", with frequency ", most, " or less. See tidy().\n",
        sep = "")
  }
  if (!is.null(attr(x, "note"))) {
    writeLines(strwrap(c("", attr(x, "note")), exdent = 2))
  }
  invisible(x)
}

#' @rdname stability
#' @export
plot.subshrink_stability <- function(x, ..., top = 20) {
  x <- upgraded(x)
  data <- stability_data(x)
  plot_dots(data$values, data$mark, data$frame, data$filled, top, ...)
  invisible(x)
}

stability_data <- function(x) {
  list(
    values = stats::setNames(x$table$frequency, x$table$term), mark = x$table[["threshold"]][1],
    frame = list(xlim = 0:1, xlab = "Share of half-samples (filled: in the fit)"),
    filled = x$table$selected
  )
}

#' @rdname stability
#' @export
tidy.subshrink_stability <- function(x, ..., threshold = FALSE) {
  refuse_slips(...)
  x <- upgraded(x)
  check_flag(threshold, "threshold")
  if (threshold && is.null(x$table[["threshold"]])) {
    fail("This result has no threshold. Call stability() again, with an even n_subsamples.")
  }
  as_tidy(if (threshold) x$table else x$table[c("term", "frequency", "selected", "kept")])
}
