#' How Well the Whole Recipe Predicts
#'
#' Nested cross-validation. Each outer fold is predicted by a model that was tuned, selected and
#' fitted without it, as the fit was. The error in \code{summary} is that of the best of many
#' cells, and so too low; this one is not. It takes about \code{cv} times as long as the fit.
#'
#' The folds keep clusters whole. Standard errors are over rows or clusters, and for Cox fits over
#' folds. They leave out how the models vary with their training rows, so take them as a guide.
#'
#' For the rest of the session, \code{predict(object, interval = "prediction")} takes its widths
#' from the held-out errors of the latest assessment of that fit, and refits nothing.
#'
#' @param object the result of \code{\link{subshrink}}.
#' @param average whether to assess the average of the near-best models too.
#' @param cv the number of outer folds.
#' @param seed,n_jobs,progress as in \code{\link{subshrink}}.
#' @param x the result of \code{assess}.
#' @param ... for \code{plot}, graphical parameters. Otherwise unused.
#' @returns A list of class \code{"subshrink_assessment"}, with
#' \describe{
#'   \item{\code{table}}{what \code{tidy} gives: a row for each \code{predictor} (\code{"model"},
#'     \code{"null"} and perhaps \code{"average"}), with its \code{error} (the MSE or the mean
#'     deviance), that error's \code{se}, and the mean \code{size} in columns. Then come
#'     \code{rsquared} and \code{rmse}; for binomial fits \code{rsquared}, \code{auc} and
#'     \code{brier}; and for Cox fits \code{concordance}.}
#'   \item{\code{differences}}{the model's error less that of each other predictor, with its paired
#'     \code{se} and the \code{ratio} of the two. The row \code{"average"} is the price of a single
#'     model.}
#'   \item{\code{predictions}}{for each row in use, its \code{fold}, its \code{observed} outcome
#'     and its held-out mean under each predictor. A row of weight 0 has \code{NA}.}
#'   \item{\code{fold_errors}}{each fold's errors, which \code{plot} draws.}
#' }
#' @seealso \code{\link{predict.subshrink}}
#' @examplesIf subshrink:::can_fit()
#' set.seed(1)
#' assessed <- assess(subshrink(mpg ~ ., mtcars, k_max = 4, cv = 5), cv = 5)
#' assessed
#' plot(assessed)
#' @export
assess <- function(object, ...) {
  UseMethod("assess")
}

#' @rdname assess
#' @export
assess.subshrink <- function(object, ..., average = FALSE, cv = 10, seed = NULL, n_jobs = NULL,
                             progress = NULL) {
  refuse_dots(...)
  object <- upgraded(object)
  options <- scalars(
    average = check_flag(average, "average"), cv = cv, seed = seed_or_drawn(seed),
    n_jobs = n_jobs, progress = progress
  )
  found <- call_core("assess", object, c(list(fitted = plain_fit(object)), options))
  if (length(found$calibration) > 0) {
    keep_calibration(object, found$calibration)
  }
  predictors <- names(found$fold_errors)
  results <- list(
    table = data.frame(found$table, row.names = predictors),
    differences = data.frame(found$differences, row.names = predictors[-1]),
    predictions = held_out_rows(found$predictions, rownames(object$x)),
    fold_errors = data.frame(found$fold_errors), measure = found$measure,
    comparisons = unlist(found$comparisons), notes = unlist(found$notes), seed = options$seed,
    format_version = format_version
  )
  structure(results, class = "subshrink_assessment")
}

held_out_rows <- function(columns, names) {
  rows <- data.frame(columns, row.names = if (!is.null(names)) make.unique(names))
  rows$fold <- as.integer(rows$fold) + 1L
  rows[rows$fold == 0, names(rows) != "observed"] <- NA
  rows
}

#' @rdname assess
#' @export
print.subshrink_assessment <- function(x, ...) {
  x <- upgraded(x)
  cat("Error on unseen rows, from ", nrow(x$fold_errors), " outer folds\n\n", sep = "")
  show_table(format(x$table, digits = 3))
  writeLines(strwrap(c("", x$comparisons, "", x$notes)))
  invisible(x)
}

#' @rdname assess
#' @export
plot.subshrink_assessment <- function(x, ...) {
  x <- upgraded(x)
  data <- assessment_data(x)
  means <- data$means
  frame <- c(data$frame, xaxt = "n", xlab = "")
  open_plot(c(0.6, nrow(means) + 0.4), c(data$folds, means$low, means$high), frame, ...)
  graphics::axis(1, means$place, means$label, padj = 0.5)
  graphics::matlines(means$place, t(data$folds), type = "o", lty = 1, pch = 20, cex = 0.6,
                     col = "grey65")
  graphics::segments(means$place, means$low, y1 = means$high, col = "firebrick", lwd = 2)
  graphics::points(means$place, means$error, pch = 19, col = "firebrick")
  invisible(x)
}

assessment_data <- function(x) {
  names <- intersect(c("null", "model", "average"), rownames(x$table))
  means <- x$table[names, ]
  means$place <- seq_along(names)
  means$label <- sprintf("%s\n%.3g columns", names, means$size)
  means[c("low", "high")] <- list(means$error - means$se, means$error + means$se)
  frame <- list(
    ylab = paste(capitalized(x$measure), "on unseen rows"),
    sub = "Grey: each outer fold. Red: all rows, with one standard error"
  )
  list(means = means, folds = as.matrix(x$fold_errors[names]), frame = frame)
}

#' @rdname assess
#' @export
tidy.subshrink_assessment <- function(x, ...) {
  refuse_slips(...)
  x <- upgraded(x)
  as_tidy(data.frame(predictor = rownames(x$table), x$table))
}
