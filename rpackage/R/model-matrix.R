#' The Model Matrix and the Model Frame
#'
#' Give the rows that a fit or a path was made from. Both come from the fit's own copy, so they need
#' neither Python nor the original data.
#'
#' @param object,formula the result of \code{\link{subshrink}} or \code{\link{subshrink_path}}.
#' @param data new rows, as \code{newdata} in \code{\link{predict.subshrink}} but with the variables
#'   behind every column. By default, the training rows.
#' @param unseen as in \code{\link{predict.subshrink}}.
#' @param ... unused.
#' @returns \code{model.matrix} has a column for each element of \code{coef(object)}, selected or
#'   not, in the data's own units. A sparse matrix stays sparse.
#'
#'   \code{model.frame} has the formula's variables for the rows in use, as for \code{\link{lm}},
#'   and then any \code{(weights)}, \code{(offset)}, \code{(strata)} and \code{(cluster)}. It has no
#'   \code{terms} attribute for a fit from a matrix, or if a dot stood for over 100 numeric columns.
#'   It is refused for a sparse matrix, and for a fit from a formula that version 0.1.0 saved.
#' @examplesIf subshrink:::can_fit()
#' fit <- subshrink(mpg ~ log(wt) + factor(cyl) + hp, mtcars, k = 2, lambda = 1)
#' head(model.frame(fit))
#' head(model.matrix(fit)[, fit$selected])
#' @export
model.matrix.subshrink <- function(object, data = NULL, ..., unseen = "raise") {
  refuse_dots(...)
  object <- upgraded(object)
  columns <- seq_len(ncol(object$x))
  x <- with_unseen(unseen, if (is.null(data)) {
    object$x
  } else if (is.null(object$design)) {
    matrix_columns(object, data, columns, "data")
  } else {
    formula_rows(object$design, data, columns, "data")$x
  })
  colnames(x) <- colnames(object$x)
  if (object$intercept) {
    x <- cbind("(Intercept)" = rep(1, nrow(x)), x)
  }
  if (!is.null(object$design)) {
    terms <- column_terms(object)
    attr(x, "assign") <- c(if (object$intercept) 0L, match(terms, unique(terms)))
    attr(x, "contrasts") <- object$design$contrasts
  }
  x
}

#' @rdname model.matrix.subshrink
#' @export
model.matrix.subshrink_path <- model.matrix.subshrink

#' @rdname model.matrix.subshrink
#' @export
model.frame.subshrink <- function(formula, ...) {
  refuse_dots(...)
  object <- upgraded(formula)
  design <- object$design
  if (is_sparse(object$x)) {
    fail("A model frame would make the sparse matrix dense. Use model.matrix().")
  }
  if (is.null(design)) {
    frame <- matrix_frame(object, seq_len(ncol(object$x)))
    for (name in c("weights", "offset", "strata", "cluster")) {
      frame[[paste0("(", name, ")")]] <- object[[name]]
    }
  } else if (is.null(design[["frame"]])) {
    fail(
      "This model was saved by a version that kept no model frame. Use model.matrix(), or fit it ",
      "again with update()."
    )
  } else {
    frame <- unpacked_frame(object, design$frame)
    attr(frame, "terms") <- if (length(design$blocks) == 0) design$terms
  }
  structure(frame, na.action = object$na.action)
}

#' @rdname model.matrix.subshrink
#' @export
model.frame.subshrink_path <- model.frame.subshrink
