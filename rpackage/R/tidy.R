#' Fits and Paths as Tidy Tables
#'
#' Methods for the three generics of \pkg{broom}, which need not be attached.
#'
#' @param x the result of \code{\link{subshrink}} or \code{\link{subshrink_path}}.
#' @param zeros whether to list the columns that are not selected too.
#' @param exponentiate whether to give odds, rate, mean or hazard ratios in place of coefficients.
#'   A column of a spline or a polynomial cannot change alone, so its ratio is \code{NA}.
#' @param type.predict,type.residuals the \code{type} of \code{.fitted} and of \code{.resid}, as in
#'   \code{\link{predict.subshrink}}. New rows of a Cox fit get no residuals.
#' @param data the training data, where rows that the fit left out get \code{NA}. By default, the
#'   rows in use, from the fit's own copy, with the columns that the formula's variables were made
#'   from. A fit from a matrix, or one that version 0.1.0 saved, gives the response and the selected
#'   columns of the model matrix.
#' @param newdata,newoffset,unseen new rows, as in \code{\link{predict.subshrink}}. Of a sparse
#'   matrix, the table has only the selected columns.
#' @param conf.int whether to add the columns \code{conf.low} and \code{conf.high}, which other
#'   packages expect. They are \code{NA}: \code{\link{effects.subshrink}} and
#'   \code{\link{inference}} give intervals that allow for selection.
#' @param ... ignored, as other packages pass arguments of their own.
#' @returns A tibble. \code{tidy} has a \code{term} and an \code{estimate} for each coefficient, and
#'   for a path its \code{k} and \code{lambda}. \code{glance} has one row, in which a fit's
#'   \code{error} and \code{se} are its tuning score and that score's standard error. \code{augment}
#'   adds \code{.fitted} to the data and, where the response is known, \code{.resid}.
#'
#'   For families other than the Gaussian, \code{glance} has \code{dev.ratio}, the share of
#'   \code{null.deviance} that is explained, in place of \code{r.squared}. It adds \code{logLik},
#'   \code{AIC}, \code{BIC} and \code{converged}, and where they apply \code{nevent} and
#'   \code{dispersion}.
#'
#'   \code{tidy} names the class in \code{y.level} and the response in \code{response}. Thresholds
#'   have the \code{coef.type} \code{"scale"}. In \code{augment}, a value for each class or response
#'   makes a matrix column.
#' @examplesIf subshrink:::can_fit()
#' set.seed(1)
#' fit <- subshrink(mpg ~ ., mtcars, k = 3)
#' tidy(fit)
#' glance(fit)
#' augment(fit, newdata = head(mtcars))
#' @order 1
#' @export
tidy.subshrink <- function(x, zeros = FALSE, ..., exponentiate = FALSE,
                           conf.int = FALSE) { # nolint: object_name_linter.
  refuse_slips(...)
  x <- upgraded(x)
  rows <- if (check_flag(zeros, "zeros")) seq_len(NROW(x$coefficients)) else model_rows(x)
  terms <- c(if (x$intercept) "(Intercept)", colnames(x$x))[rows]
  table <- long_estimates(data.frame(term = terms), take_rows(x$coefficients, rows), x)
  table <- with_thresholds(table, data.frame(term = names(x[["thresholds"]])), x[["thresholds"]])
  table <- as_ratios(table, x, exponentiate)
  if (check_flag(conf.int, "conf.int")) {
    table[c("conf.low", "conf.high")] <- list(rep(NA_real_, nrow(table)))
  }
  as_tidy(table)
}

#' @rdname tidy.subshrink
#' @export
tidy.subshrink_path <- function(x, ..., exponentiate = FALSE) {
  refuse_slips(...)
  x <- upgraded(x)
  cells <- seq_len(nrow(x$cells))
  cell <- c(if (x$intercept) cells, rep(cells, x$cells$n_selected))
  column <- c(if (x$intercept) integer(length(cells)), x$support)
  labels <- data.frame(cell = cell, term = c("(Intercept)", colnames(x$x))[column + 1])
  values <- rbind(if (x$intercept) as.matrix(x$constants), as.matrix(x$values))
  rows <- order(cell, column)
  table <- long_estimates(labels[rows, ], values[rows, , drop = FALSE], x)
  if (can(x, "thresholds")) {
    cuts <- expand.grid(term = threshold_names(x), cell = cells, stringsAsFactors = FALSE)
    table <- with_thresholds(table, cuts, -t(x$constants))
  }
  table <- table[order(table$cell), ]
  table <- cbind(x$cells[table$cell, c("k", "lambda")], table[names(table) != "cell"])
  as_tidy(as_ratios(table, x, exponentiate))
}

# `labels` has a row for each row of `values`. They are repeated for each class or response.
long_estimates <- function(labels, values, object) {
  table <- labels[rep(seq_len(nrow(labels)), NCOL(values)), , drop = FALSE]
  if (can(object, "matrix")) {
    outputs <- list(rep(outputs_of(object), each = nrow(labels)))
    table <- cbind(stats::setNames(outputs, family_of(object)$output), table)
  }
  table$estimate <- as.vector(values)
  table
}

# Any thresholds follow the coefficients, and are marked as broom marks those of polr().
with_thresholds <- function(table, labels, thresholds) {
  if (is.null(thresholds)) {
    return(table)
  }
  table$coef.type <- rep("coefficient", nrow(table))
  rbind(table, cbind(labels, estimate = as.vector(thresholds), coef.type = "scale"))
}

as_ratios <- function(table, object, exponentiate) {
  if (check_flag(exponentiate, "exponentiate")) {
    table$estimate <- replace(exp(table$estimate), table$term %in% ratioless(object), NA)
  }
  table
}

# A tibble is a data frame with two more classes, which do no harm without that package.
as_tidy <- function(table) {
  row.names(table) <- NULL
  class(table) <- c("tbl_df", "tbl", "data.frame")
  table
}
