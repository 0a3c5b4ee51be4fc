check_foldid <- function(foldid, n) {
  if (!is.atomic(foldid) || length(foldid) != n) {
    fail(
      "foldid has ", length(foldid), " labels, but the data have ", n, " rows. ",
      "Give a vector with one for each row, counting rows that are left out."
    )
  }
}

# The folds of the rows in use, numbered from 1.
fold_codes <- function(foldid, training) {
  omitted <- training$na.action
  check_foldid(foldid, nrow(training$x) + length(omitted))
  labels <- as.vector(if (is.null(omitted)) foldid else foldid[-omitted])
  if (anyNA(labels)) {
    fail("foldid has missing labels. Give every row the label of its fold.")
  }
  if (length(unique(labels)) < 2) {
    fail("foldid puts every row in the same fold. Use at least two different labels.")
  }
  match(labels, unique(labels))
}

# The complete rows of list(x, y, offset, weights), as the core takes them.
held_out <- function(validation, training) {
  if (is.null(validation)) {
    return(NULL)
  }
  parts <- c("x", "y", if (!is.null(training$offset)) "offset")
  if (!is.list(validation) || !setequal(setdiff(names(validation), "weights"), parts)) {
    fail("validation must be list(", toString(paste(parts, "= ...")), ").")
  }
  x <- matrix_columns(training, validation$x, seq_len(ncol(training$x)), "validation$x")
  y <- as_column(validation$y, "validation$y", nrow(x))
  offset <- if (!is.null(training$offset)) {
    as_column(validation$offset, "validation$offset", nrow(x))
  }
  weights <- validation$weights
  if (!is.null(weights)) {
    weights <- as_column(weights, "validation$weights", nrow(x))
  }
  complete <- complete_rows(x, y, offset, weights)
  x <- x[complete, , drop = FALSE]
  colnames(x) <- colnames(training$x)
  check_values(x, y[complete], offset[complete], "validation")
  check_weights(weights[complete], "validation$weights")
  list(X = plain_matrix(x), y = y[complete], offset = offset[complete], weights = weights[complete])
}

# A data frame of validation rows as list(x, y, offset, weights). The rows have weights if they
# have the columns that the expression `weights` names.
formula_validation <- function(design, validation, weights, home) {
  if (!is.data.frame(validation)) {
    fail("With a formula, validation must be a data frame, not ", describe(validation), ".")
  }
  rows <- formula_rows(design, validation, seq_along(design$term), "validation")
  rows$y <- evaluate_variable(design, response_of(design), validation, "validation")
  if (length(all.vars(weights)) > 0 && all(all.vars(weights) %in% names(validation))) {
    rows$weights <- eval(weights, validation, home)
  }
  Filter(Negate(is.null), rows)
}
