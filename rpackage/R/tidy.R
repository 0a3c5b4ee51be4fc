tidy.subshrink <- function(x, zeros = FALSE, ...) {
  refuse_dots(...)
  check_format(x)
  rows <- if (check_flag(zeros, "zeros")) {
    seq_along(x$coefficients)
  } else {
    c(if (x$intercept) 1, x$support + x$intercept)
  }
  as_tidy(data.frame(term = names(x$coefficients)[rows], estimate = unname(x$coefficients[rows])))
}

tidy.subshrink_path <- function(x, ...) {
  refuse_dots(...)
  check_format(x)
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
