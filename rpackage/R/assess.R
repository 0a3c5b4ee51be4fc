#' How Well a Model Predicts
#'
#' With \code{newdata}, a fit or an average is scored as it is on another cohort. Without, the whole
#' recipe is assessed by nested cross-validation. Each outer fold is then predicted by a model that
#' was tuned, selected and fitted without it, as the fit was. The error in \code{summary} is that of
#' the best of many cells, and so too low; this one is not. It takes about \code{cv} times as long
#' as the fit.
#'
#' The folds keep clusters whole. Standard errors are over rows or clusters, and for Cox fits over
#' folds. They leave out how the models vary with their training rows, so take them as a guide.
#'
#' On another cohort, the null model has that cohort's own intercept. Rows that lack the response
#' or get no prediction are left out, and counted in the printed result.
#'
#' For the rest of the session, \code{predict(object, interval = "prediction")} takes its widths
#' from the held-out errors of the latest nested assessment of that fit, and refits nothing.
#'
#' @param object the result of \code{\link{subshrink}} or, with \code{newdata}, of
#'   \code{\link{average}}.
#' @param newdata another cohort. For a fit from a formula, a data frame that has the response, or
#'   imputations of one, as a list or a \code{mids}. For a fit from a matrix, \code{list(x, y)}
#'   with those names, with \code{offset} and \code{strata} if the fit had them.
#' @param horizon for survival, a time. The risk of the event by then, or with competing risks its
#'   cumulative incidence, is assessed too. Start-stop times must have one row for each subject.
#' @param kept whether to assess the kept columns alone too.
#' @param weights,cluster those of \code{newdata}, in which they are evaluated. By default they are
#'   the fit's own expressions, if \code{newdata} has their variables.
#' @param unseen as in \code{\link{predict.subshrink}}.
#' @param average whether to assess the average of the near-best models too.
#' @param cv,repeats the number of outer folds, and how many times they are drawn.
#' @param seed,n_jobs,progress as in \code{\link{subshrink}}.
#' @param x the result of \code{assess}.
#' @param which \code{"calibration"}, \code{"roc"} or \code{"net_benefit"}. The last two need a
#'   binomial model, and for survival all need a horizon. The first two also draw each of several
#'   classes or thresholds, and calibration each of several responses. By default the errors are
#'   drawn.
#' @param ... for \code{plot}, graphical parameters. Otherwise unused.
#' @returns A list of class \code{"subshrink_assessment"}, with
#' \describe{
#'   \item{\code{table}}{what \code{tidy} gives: a row for each \code{predictor} (\code{"model"},
#'     \code{"null"} and perhaps \code{"kept"} and \code{"average"}), with its \code{error} (the MSE
#'     or the mean deviance), that error's \code{se}, and the mean \code{size} in columns. Then
#'     come \code{rsquared} and \code{rmse}; for binomial fits \code{rsquared}, \code{auc} and
#'     \code{brier}; for classes and grades \code{rsquared}, \code{accuracy} and \code{brier}; and
#'     for survival \code{concordance}. Of several responses, the error is the sum of their MSEs.}
#'   \item{\code{differences}}{the model's error less that of each other predictor, with its paired
#'     \code{se} and the \code{ratio} of the two. The row \code{"average"} is the price of a single
#'     model.}
#'   \item{\code{predictions}}{for each row in use, its \code{fold}, its \code{observed} outcome
#'     and its held-out mean under each predictor, and its \code{risk} by the horizon. A row that is
#'     not scored has \code{NA}. With repeats, these are means, and the fold is that of the first.
#'     With classes, grades or several responses, each predictor has a matrix.}
#'   \item{\code{fold_errors}}{each fold's errors, which \code{plot} draws.}
#' }
#' @seealso \code{\link{measures}}, \code{\link{predict.subshrink}}
#' @examplesIf subshrink:::can_fit()
#' set.seed(1)
#' assessed <- assess(subshrink(mpg ~ ., mtcars, k_max = 4, cv = 5), cv = 5)
#' assessed
#' plot(assessed)
#' assess(subshrink(mpg ~ ., mtcars[1:20, ], k = 2, lambda = 0.1), mtcars[21:32, ])
#' @export
assess <- function(object, ...) {
  UseMethod("assess")
}

#' @rdname assess
#' @export
assess.subshrink <- function(object, newdata = NULL, ..., horizon = NULL, kept = FALSE,
                             average = FALSE, cv = 10, repeats = 1, seed = NULL, weights = NULL,
                             cluster = NULL, unseen = "raise", n_jobs = NULL, progress = NULL) {
  refuse_dots(...)
  object <- upgraded(object)
  roles <- list(weights = substitute(weights), cluster = substitute(cluster))
  options <- scalars(
    horizon = horizon, kept = check_flag(kept, "kept"), average = check_flag(average, "average"),
    cv = cv, repeats = repeats, n_jobs = n_jobs, progress = progress
  )
  if (!is.null(newdata)) {
    refuse_given(
      c(cv = !missing(cv), repeats = !missing(repeats), seed = !is.null(seed)),
      " is for outer folds of the training rows, and newdata scores the model as it is on other ",
      "rows. Leave one of them out."
    )
    predictors <- list(model = object)
    predictors$average <- if (average) average(object, n_jobs = n_jobs, progress = progress)
    return(assess_cohort(
      predictors, plain_fit(object), newdata, options$horizon, kept, roles, parent.frame(), unseen
    ))
  }
  refuse_given(
    c(!vapply(roles, is.null, NA), unseen = !identical(unseen, "raise")),
    " describes new rows. Give them as newdata, or leave it out."
  )
  options <- c(options, scalars(seed = seed_or_drawn(seed)))
  found <- call_core("assess", object, c(list(fitted = plain_fit(object)), options))
  if (length(found$calibration) > 0) {
    keep_calibration(object, found$calibration)
  }
  new_assessment(found, object, options$seed)
}

#' @rdname assess
#' @export
assess.subshrink_average <- function(object, newdata = NULL, ..., horizon = NULL, weights = NULL,
                                     cluster = NULL, unseen = "raise") {
  refuse_dots(...)
  object <- upgraded(object)
  if (is.null(newdata)) {
    fail("Give the rows to assess as newdata. For outer folds, use assess(fit, average = TRUE).")
  }
  roles <- list(weights = substitute(weights), cluster = substitute(cluster))
  # The family, with any dispersion, is that of the single model.
  single <- list(k = length(object$selected), lam = 0, support = as.list(object$selected - 1L))
  horizon <- scalars(horizon = horizon)$horizon
  predictors <- list(model = object)
  assess_cohort(predictors, single, newdata, horizon, FALSE, roles, parent.frame(), unseen)
}

refuse_given <- function(given, ...) {
  if (any(given)) {
    fail(names(which(given))[1], ...)
  }
}

new_assessment <- function(found, object, seed = NULL, row_names = rownames(object$x)) {
  predictors <- names(found$fold_errors)
  count <- length(found$held_out$weights)
  held_out <- lapply(found$held_out, function(x) if (length(x) > count) matrix(x, count) else x)
  words <- found$wording
  measures <- data.frame(
    lapply(words$columns, unlist),
    row.names = unlist(words$measures), check.names = FALSE
  )
  results <- list(
    table = data.frame(found$table, row.names = predictors),
    differences = data.frame(found$differences, row.names = predictors[-1]),
    predictions = held_out_rows(found$predictions, object, row_names),
    fold_errors = data.frame(found$fold_errors), measure = found$measure,
    comparisons = unlist(found$comparisons), notes = unlist(found$notes), seed = seed,
    held_out = held_out, family = found$family,
    wording = list(title = words$title, heading = words$heading, measures = measures),
    format_version = format_version
  )
  structure(results, class = "subshrink_assessment")
}

# The core's columns model[a], model[b] and so on become one matrix, model.
held_out_rows <- function(columns, object, names) {
  fold <- as.integer(columns$fold) + 1L
  rows <- data.frame(fold, row.names = if (!is.null(names)) make.unique(names))
  stems <- sub("[[].*", "", names(columns))
  for (stem in unique(stems)) {
    own <- columns[stems == stem]
    values <- if (stem == "fold") fold else unlist(own, use.names = FALSE)
    values[is.nan(values) | (fold == 0 & stem != "observed")] <- NA
    labels <- list(NULL, outputs_of(object))
    rows[[stem]] <- if (length(own) > 1) matrix(values, nrow(rows), dimnames = labels) else values
  }
  if (can(object, "classes")) {
    rows$observed <- as_classes(match(rows$observed + 1, seq_along(object$classes)), object)
  }
  rows
}

#' @rdname assess
#' @export
print.subshrink_assessment <- function(x, ...) {
  x <- upgraded(x)
  words <- x[["wording"]]
  title <- paste("Error on unseen rows, from", nrow(x$fold_errors), "outer folds")
  writeLines(c(if (is.null(words)) title else words$title, ""))
  show_table(format(x$table, digits = 3))
  writeLines(strwrap(c("", x$comparisons, "")))
  if (!is.null(words)) {
    writeLines(words$heading)
    show_table(words$measures)
    writeLines("")
  }
  writeLines(strwrap(x$notes))
  invisible(x)
}

#' @rdname assess
#' @export
plot.subshrink_assessment <- function(x, which = NULL, ...) {
  x <- upgraded(x)
  if (!is.null(which)) {
    return(plot_validation(x, which, ...))
  }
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
  names <- intersect(c("null", "kept", "model", "average"), rownames(x$table))
  means <- x$table[names, ]
  means$place <- seq_along(names)
  means$label <- sprintf("%s\n%.3g columns", names, means$size)
  means[c("low", "high")] <- list(means$error - means$se, means$error + means$se)
  frame <- list(
    ylab = paste(capitalized(x$measure), "on unseen rows"),
    sub = paste0(
      if (nrow(x$fold_errors) > 1) "Grey: each outer fold. ",
      "Red: all rows, with one standard error"
    )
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
