#' Fits and Paths as Tidy Tables
#'
#' Methods for the three generics of \pkg{broom}, which need not be attached.
#'
#' @param x the result of \code{\link{subshrink}} or \code{\link{subshrink_path}}.
#' @param zeros whether to list the columns that are not selected too.
#' @param data the training data, where rows that the fit left out get \code{NA}. By default, the
#'   response and the selected columns of the model matrix.
#' @param newdata,newoffset,unseen new rows, as in \code{\link{predict.subshrink}}. Of a sparse
#'   matrix, the table has only the selected columns.
#' @param ... unused.
#' @returns A tibble. \code{tidy} has a \code{term} and an \code{estimate} for each coefficient, and
#'   for a path its \code{k} and \code{lambda}. \code{glance} has one row, in which a fit's
#'   \code{error} and \code{se} are its tuning score and that score's standard error. \code{augment}
#'   adds \code{.fitted} to the data and, where the response is known, \code{.resid}.
#' @examples
#' set.seed(1)
#' fit <- subshrink(mpg ~ ., mtcars, k = 3)
#' tidy(fit)
#' glance(fit)
#' augment(fit, newdata = head(mtcars))
#' @order 1
#' @export
tidy.subshrink <- function(x, zeros = FALSE, ...) {
  refuse_dots(...)
  x <- upgraded(x)
  rows <- if (check_flag(zeros, "zeros")) {
    seq_along(x$coefficients)
  } else {
    c(if (x$intercept) 1, x$support + x$intercept)
  }
  as_tidy(data.frame(term = names(x$coefficients)[rows], estimate = unname(x$coefficients[rows])))
}

#' @rdname tidy.subshrink
#' @export
tidy.subshrink_path <- function(x, ...) {
  refuse_dots(...)
  x <- upgraded(x)
  cells <- seq_len(nrow(x$cells))
  cell <- c(if (x$intercept) cells, rep(cells, x$cells$n_selected))
  column <- c(if (x$intercept) integer(length(cells)), x$support)
  table <- data.frame(
    k = x$cells$k[cell],
    lambda = x$cells$lambda[cell],
    term = c("(Intercept)", colnames(x$x))[column + 1],
    estimate = c(if (x$intercept) x$constants, x$values)
  )
  as_tidy(table[order(cell, column), ])
}

# A tibble is a data frame with two more classes, which do no harm without that package.
as_tidy <- function(table) {
  row.names(table) <- NULL
  class(table) <- c("tbl_df", "tbl", "data.frame")
  table
}
