#' Average the Near-Best Models
#'
#' A predictor that is often better than any one small model. It is a weighted average, on the
#' scale of the linear predictor, of the near-best pairs of \code{k} and \code{lambda}, each fitted
#' to all rows and to random folds. That is blended with ridge regression on all columns, as far as
#' out-of-fold error favours it. The result is not sparse, so new rows need every column.
#'
#' A column's inclusion is the weight of the sparse models that have it. It is not the probability
#' of an effect. Kept columns are not shrunk, and indicators with fewer than \code{min_count} rows
#' stay out. A fit that was not tuned has only its own \code{k} and \code{lambda} to average. The
#' folds come from the fit's seed. Only \code{average} itself needs Python.
#'
#' The average obeys the fit's constraints. Each \code{exclusive} set goes to the rival with the
#' most weight, and the others are left out of every part.
#'
#' @param object for \code{average}, the result of \code{\link{subshrink}}, of any family but
#'   \code{"multinomial"} and \code{"mgaussian"}. Otherwise an average.
#' @param n_jobs,progress as in \code{\link{subshrink}}.
#' @param x the result of \code{average}.
#' @param newdata,type,newoffset,unseen,reference as for \link[=predict.subshrink]{a fit}.
#' @param top the most columns to show. \code{print} adds any others that the fit selected.
#' @param ... for \code{plot}, graphical parameters. Otherwise unused.
#' @returns A list of class \code{"subshrink_average"}, with \code{coefficients}, \code{inclusion}
#'   and \code{ridge_share}, the weight of the ridge fit, and for grades the \code{thresholds}.
#'   \code{summary} and \code{tidy} give a row for each column, by falling inclusion: \code{term},
#'   \code{estimate}, \code{inclusion}, whether the fit \code{selected} it, and whether it is
#'   \code{kept}.
#' @seealso \code{\link{stability}}, and for a Cox model \code{\link{predict_risk}}.
#' @examplesIf subshrink:::can_fit()
#' set.seed(1)
#' averaged <- average(subshrink(mpg ~ ., mtcars))
#' averaged
#' predict(averaged, head(mtcars))
#' plot(averaged)
#' @export
average <- function(object, ...) {
  UseMethod("average")
}

#' @rdname average
#' @export
average.subshrink <- function(object, ..., n_jobs = NULL, progress = NULL) {
  refuse_dots(...)
  object <- upgraded(object)
  cells <- plain_tuning(object)
  options <- scalars(n_jobs = n_jobs, progress = progress)
  found <- call_core("average", object, c(list(fitted = plain_fit(object), cells = cells), options))
  model <- new_model(object, found$support + 1L, found$coefficients, found$intercept)
  results <- list(
    coefficients = every_coefficient(model, object), support = model$support,
    inclusion = stats::setNames(found$inclusion, colnames(object$x)), selected = object$support
  )
  results$thresholds <- model$thresholds
  facts <- found[c("ridge_share", "n_cells", "n_folds", "wording")]
  facts$likelihood <- found$likelihood # only a survival model's, for its curves
  structure(c(results, facts, training_of(object)), class = "subshrink_average")
}

#' @rdname average
#' @export
coef.subshrink_average <- function(object, ...) {
  refuse_dots(...)
  upgraded(object)$coefficients
}

#' @rdname average
#' @export
predict.subshrink_average <- function(object, newdata = NULL, type = NULL, ..., newoffset = NULL,
                                      unseen = "raise", reference = "zero") {
  refuse_dots(...)
  object <- upgraded(object)
  if (!identical(reference, "zero")) { # only then are the training rows read
    object$linear.predictors <- over_imputations(object, NULL, function(one, newdata) {
      training_predictor(one, fit_model(one))
    })
  }
  values <- over_imputations(object, newdata, function(one, newdata) {
    values <- predict_models(one, list(fit_model(one)), newdata, newoffset, unseen)
    scale_of(one, type)(values - origins_of(list(object), reference, newdata, unseen, NROW(values)))
  })
  as_type(values, object, type)
}

#' @rdname average
#' @export
summary.subshrink_average <- function(object, ...) {
  refuse_dots(...)
  object <- upgraded(object)
  columns <- order(-object$inclusion)
  data.frame(
    term = names(object$inclusion)[columns],
    estimate = unname(object$coefficients[columns + object$intercept]),
    inclusion = unname(object$inclusion[columns]),
    selected = columns %in% object$selected,
    kept = columns %in% object$keep
  )
}

#' @rdname average
#' @export
tidy.subshrink_average <- function(x, ...) {
  refuse_slips(...)
  as_tidy(summary(x))
}

#' @rdname average
#' @export
print.subshrink_average <- function(x, ..., top = 20) {
  table <- summary(x)
  cat(
    "Average of ", x$n_cells, ngettext(x$n_cells, " cell", " cells"), " (k, lambda), on all rows ",
    "and ", x$n_folds, " folds.\n",
    sprintf("Those models have %.1f of %d columns on average. ", sum(x$inclusion), nrow(table)),
    sprintf("Ridge on all has weight %.2f.\n\n", x$ridge_share),
    sep = ""
  )
  is_shown <- seq_len(nrow(table)) <= top | table$selected
  shown <- table[is_shown, ]
  show_table(data.frame(
    estimate = formatC(shown$estimate, digits = 4, format = "g"),
    inclusion = sprintf("%.2f", shown$inclusion),
    "in the fit" = ifelse(shown$kept, "kept", ifelse(shown$selected, "yes", "")),
    row.names = make.unique(shown$term), check.names = FALSE
  ))
  if (!all(is_shown)) {
    most <- sprintf("%.2f", max(table$inclusion[!is_shown]))
    cat("Not shown: ", sum(!is_shown), ", with inclusion ", most, " or less. See tidy().\n",
        sep = "")
  }
  print_estimates("Thresholds", x[["thresholds"]], 4)
  cat("\nInclusion is the weight of the sparse models that have the column, not a probability.\n")
  writeLines(strwrap(c(brief_notes(x), settled_note(x)), exdent = 2))
  invisible(x)
}

settled_note <- function(average) {
  rivals <- unlist(average$constraints$exclusive, use.names = FALSE)
  losers <- setdiff(rivals, average$support)
  if (length(losers) > 0) {
    paste0(
      "Each such set went to the rival with the most weight. Left out, of the ridge fit too: ",
      listing(colnames(average$x)[losers], 10), "."
    )
  }
}

#' @rdname average
#' @export
plot.subshrink_average <- function(x, ..., top = 20) {
  data <- inclusion_data(x)
  plot_dots(data$values, data$mark, data$frame, data$filled, top, ...)
  invisible(x)
}

inclusion_data <- function(x) {
  table <- summary(x)
  list(
    values = stats::setNames(table$inclusion, table$term), mark = 0.5,
    frame = list(xlim = 0:1, xlab = "Inclusion weight (filled: in the fit)"),
    filled = table$selected
  )
}
