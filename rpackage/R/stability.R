#' How Often Each Variable Is Selected
#'
#' Selects again on random halves of the rows, at the fit's \code{k} and \code{lambda}, and counts
#' how often each column or group comes in. Variables that can stand in for each other share their
#' count. For families other than the Gaussian, the halves share the classes or events evenly.
#'
#' @param object the result of \code{\link{subshrink}}.
#' @param n_subsamples the number of halves.
#' @param seed,n_jobs,progress as in \code{\link{subshrink}}.
#' @param x the result of \code{stability}.
#' @param top the most variables to show.
#' @param ... for \code{plot}, graphical parameters. Otherwise unused.
#' @returns A list of class \code{"subshrink_stability"}. \code{tidy} gives its table, with a row
#'   for each column or group, the most frequent first: \code{term}, \code{frequency}, whether the
#'   fit to all rows \code{selected} it, and whether it is \code{kept}.
#' @seealso \code{\link{inference}}
#' @examples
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
                                progress = NULL) {
  refuse_dots(...)
  object <- upgraded(object)
  options <- scalars(
    n_subsamples = n_subsamples, seed = seed_or_drawn(seed), n_jobs = n_jobs, progress = progress
  )
  found <- call_core("stability", object, c(list(fitted = plain_fit(object)), options))
  table <- data.frame(term = unit_labels(object)[found$column + 1], found[names(found) != "column"])
  results <- list(
    table = table, n_subsamples = n_subsamples, seed = options$seed, penalty = object$penalty,
    k = object$k, lambda = object$lambda, format_version = format_version
  )
  structure(results, class = "subshrink_stability")
}

#' @rdname stability
#' @export
print.subshrink_stability <- function(x, ..., top = 20) {
  x <- upgraded(x)
  cat("Selection in ", x$n_subsamples, " half-samples. ", cell_text(x, 4), "\n\n", sep = "")
  shown <- utils::head(x$table, top)
  print(data.frame(
    frequency = sprintf("%.2f", shown$frequency),
    "in the fit" = ifelse(shown$kept, "kept", ifelse(shown$selected, "yes", "")),
    row.names = make.unique(shown$term), check.names = FALSE
  ))
  if (nrow(x$table) > top) {
    most <- sprintf("%.2f", x$table$frequency[top + 1])
    cat("Not shown: ", nrow(x$table) - top, ", with frequency ", most, " or less. See tidy().\n",
        sep = "")
  }
  invisible(x)
}

#' @rdname stability
#' @export
plot.subshrink_stability <- function(x, ..., top = 20) {
  x <- upgraded(x)
  frame <- list(xlim = 0:1, xlab = "Share of half-samples (filled: in the fit)")
  values <- stats::setNames(x$table$frequency, x$table$term)
  plot_dots(values, 0.5, frame, x$table$selected, top, ...)
  invisible(x)
}

#' @rdname stability
#' @export
tidy.subshrink_stability <- function(x, ...) {
  refuse_dots(...)
  x <- upgraded(x)
  as_tidy(x$table)
}
