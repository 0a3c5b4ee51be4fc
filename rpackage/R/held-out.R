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
  # The formula method, which names the roles, has taken the omitted rows out of foldid.
  omitted <- if (is.null(training$role_names)) training$na.action
  check_foldid(foldid, nrow(training$x) + length(omitted))
  foldid <- plain_values(foldid, "foldid")
  labels <- as.vector(if (is.null(omitted)) foldid else foldid[-omitted])
  if (anyNA(labels)) {
    fail("foldid has missing labels. Give every row the label of its fold.")
  }
  if (length(unique(labels)) < 2) {
    fail("foldid puts every row in the same fold. Use at least two different labels.")
  }
  match(labels, unique(labels))
}

# Rows for a model from a matrix are a list with the parts that the training rows had.
check_parts <- function(rows, training, name, optional) {
  parts <- c("x", "y", names(Filter(Negate(is.null), training[c("offset", "strata")])))
  if (!is.list(rows) || !setequal(setdiff(names(rows), optional), parts)) {
    fail(name, " must be list(", toString(paste(parts, "= ...")), ").")
  }
}

# The complete rows of list(x, y, offset, weights, strata), as the core takes them.
held_out <- function(validation, training) {
  if (is.null(validation)) {
    return(NULL)
  }
  check_parts(validation, training, "validation", "weights")
  x <- matrix_columns(training, validation$x, seq_len(ncol(training$x)), "validation$x")
  y <- new_response(training, validation$y, "validation$y", nrow(x))
  offset <- if (!is.null(training$offset)) {
    as_column(validation$offset, "validation$offset", nrow(x))
  }
  weights <- validation$weights
  if (!is.null(weights)) {
    weights <- as_column(weights, "validation$weights", nrow(x))
  }
  strata <- as_strata(validation[["strata"]], "validation$strata", nrow(x))
  complete <- complete_rows(x, y, offset, weights, strata)
  y <- take_rows(y, complete)
  x <- x[complete, , drop = FALSE]
  colnames(x) <- colnames(training$x)
  check_values(x, y, offset[complete], "validation")
  check_weights(weights[complete], "validation$weights")
  list(
    X = plain_matrix(x), y = y, offset = offset[complete], weights = weights[complete],
    strata = if (!is.null(strata)) {
      match(strata[complete], union(levels(training$strata), levels(strata))) - 1L
    }
  )
}

# A data frame of validation rows as the list above. The rows have weights if they
# have the columns that the expression `weights` names. `weight_units` has their prototypes.
formula_validation <- function(design, validation, weights, weight_units, home) {
  if (!is.data.frame(validation)) {
    fail("With a formula, validation must be a data frame, not ", describe(validation), ".")
  }
  lost <- new.env()
  rows <- with_unseen(
    "nan", formula_rows(design, validation, seq_along(design$term), "validation"),
    note = function(variable, rows) assign(variable, rows, lost)
  )
  report_unseen(as.list(lost, all.names = TRUE, sorted = TRUE), nrow(validation))
  rows$y <- evaluate_variable(design, response_of(design), validation, "validation")
  rows$strata <- formula_strata(design, validation, "validation")
  if (length(all.vars(weights)) > 0 && all(all.vars(weights) %in% names(validation))) {
    columns <- lapply(as.list(validation)[all.vars(weights)], by_meaning)
    columns <- Map(in_units_of, columns, weight_units[names(columns)], names(columns), "validation")
    rows$weights <- eval(weights, columns, home)
  }
  Filter(Negate(is.null), rows)
}

# `lost` has, for each variable, the validation rows with a level that the training rows lack.
report_unseen <- function(lost, n) {
  count <- length(unique(unlist(lost)))
  if (count > 0) {
    report <- if (count == n) fail else warn
    report(
      "Tuning leaves out ", count, " of ", n, " validation rows, for new levels in ",
      gaps_text(lengths(lost)), ". To use them, recode those levels."
    )
  }
}
