# Some columns of the model matrix for new rows, as list(x, offset). Only the variables behind
# those columns are read, so no other can be missing or have a new level.
new_rows <- function(object, newdata, columns, newoffset) {
  if (any(columns > ncol(object$x))) {
    return(rows_with_totals(object, newdata, columns, newoffset))
  }
  by_hand <- is.null(object$design) && !is.null(object$offset) && !is.null(newdata)
  if (by_hand && is.null(newoffset)) {
    fail("The model has an offset, so give that of the new rows as newoffset.")
  }
  if (!by_hand && !is.null(newoffset)) {
    fail("newoffset is only for newdata with a model from a matrix and an offset. Leave it out.")
  }
  if (is.null(newdata)) {
    return(list(x = object$x[, columns, drop = FALSE], offset = object$offset))
  }
  if (!is.null(object$design)) {
    return(formula_rows(object$design, newdata, columns, "newdata"))
  }
  x <- matrix_columns(object, newdata, columns, "newdata")
  list(x = x, offset = if (by_hand) as_column(newoffset, "newoffset", nrow(x)))
}

matrix_columns <- function(training, new, columns, where) {
  names <- colnames(training$x)
  fills <- training[["fills"]]
  has_flags <- length(fills$flagged) > 0 && identical(colnames(new), names) # from model.matrix()
  if (is.null(fills) || has_flags) {
    return(matched_columns(new, names, training$has_names, columns, where))
  }
  sources <- column_sources(fills)[columns]
  x <- matched_columns(new, names[seq_along(fills$medians)], training$has_names, sources, where)
  with_fills(x, fills, columns)
}

# Columns go by name if both matrices have names, and otherwise by position.
matched_columns <- function(new, names, has_names, columns, where) {
  if (!is.data.frame(new)) {
    new <- plain_values(new, where)
  }
  if (is_numbers(new) && is.null(dim(new))) {
    new <- if (length(names) == 1) as.matrix(new) else t(new)
  }
  if (length(dim(new)) != 2) {
    fail(where, " must be a matrix or a data frame, not ", describe(new), ".")
  }
  if (has_names && !is.null(colnames(new)) && !identical(column_names(new), names)) {
    check_columns(names[columns], column_names(new), where)
    check_columns(names[columns], names, "the model")
    columns <- match(names[columns], column_names(new))
  } else if (ncol(new) != length(names)) {
    fail(where, " has ", ncol(new), " columns, but the model was built on ", length(names), ".")
  }
  as_predictors(if (is.data.frame(new)) new[columns] else new[, columns, drop = FALSE], where)
}

check_columns <- function(needed, present, where) {
  absent <- setdiff(needed, present)
  if (length(absent) > 0) {
    fail(where, " has no column ", quoted(absent), ", which the model needs.")
  }
  repeated <- intersect(needed, present[duplicated(present)])
  if (length(repeated) > 0) {
    fail("More than one column of ", where, " is named ", quoted(repeated), ". Rename them.")
  }
}

formula_rows <- function(design, data, columns, where) {
  if (!is.list(data) && !is.matrix(data)) {
    fail(where, " must be a data frame, not ", describe(data), ".")
  }
  if (!is.data.frame(data)) {
    data <- as_rows(data, design$inputs, where)
  }
  x <- matrix(0, nrow(data), length(columns), dimnames = list(row.names(data), NULL))
  if (nrow(data) == 0) {
    return(list(x = x, offset = NULL))
  }
  packed <- design$packed[columns]
  direct <- !is.na(packed)
  if (any(direct)) {
    check_columns(packed[direct], names(data), where)
    values <- columns_by_meaning(as.list(data)[packed[direct]], read = plain_values)
    x[, direct] <- packed_columns(design, values, columns[direct], nrow(data), where)
  }
  if (!all(direct)) {
    x[, !direct] <- term_columns(design, data, columns[!direct], where)
  }
  offsets <- c(variables_of(design)[attr(design$terms, "offset")], list(design$offset))
  offsets <- lapply(Filter(Negate(is.null), offsets), function(offset) {
    as.vector(evaluate_variable(design, offset, data, where))
  })
  list(x = x, offset = Reduce(`+`, offsets))
}

# A list or a matrix as a data frame, in which a matrix that the model names stays one variable.
as_rows <- function(data, inputs, where) {
  data <- by_meaning(data, where)
  whole <- if (is.list(data)) names(data)[names(data) %in% inputs & lengths(lapply(data, dim)) == 2]
  tables <- data[whole]
  if (length(whole) > 0) {
    data[whole] <- lapply(tables, function(x) seq_len(nrow(x)))
  }
  rows <- tryCatch(
    as.data.frame(data, check.names = FALSE, optional = TRUE),
    error = function(error) fail(where, " is not a table: ", conditionMessage(error), ".")
  )
  for (name in whole) {
    rows[[name]] <- take_rows(tables[[name]], rows[[name]])
  }
  rows
}

term_columns <- function(design, data, columns, where) {
  frame <- design$template[rep(1, nrow(data)), , drop = FALSE]
  factors <- attr(design$terms, "factors")[, unique(design$term[columns]), drop = FALSE]
  variables <- variables_of(design)
  fills <- design[["fills"]]$values
  unseen <- new.env()
  # A new level that is let by is 0 in all of its factor's columns, whatever the contrasts.
  note <- function(condition) {
    if (is.factor(design$template[[i]])) {
      unseen$cells <- c(unseen$cells, list(list(variable = i, rows = condition$rows)))
    }
  }
  for (i in which(rowSums(factors) > 0)) {
    frame[[i]] <- withCallingHandlers(subshrink_unseen = note, {
      value <- evaluate_variable(design, variables[[i]], data, where, fills)
      conform(value, plain_values(design$template[[i]]), names(frame)[i], where)
    })
  }
  attr(frame, "terms") <- design$terms
  x <- stats::model.matrix(design$terms, frame, design$contrasts)
  x <- x[, design$position[columns], drop = FALSE]
  for (cells in unseen$cells) {
    own <- attr(design$terms, "factors")[cells$variable, design$term[columns]] > 0
    x[cells$rows, own] <- 0 * x[cells$rows, own] # an NA stays
  }
  x
}

# The formula's variables, with what poly(), scale() and splines learnt from the training rows.
variables_of <- function(design) as.list(attr(design$terms, "predvars"))[-1]

response_of <- function(design) variables_of(design)[[1]]

evaluate_variable <- function(design, expression, data, where, fills = NULL) {
  inputs <- intersect(all.vars(expression), design$inputs)
  check_columns(inputs, names(data), where)
  columns <- as.list(data)
  for (name in intersect(inputs, names(design$prototypes))) {
    value <- by_meaning(columns[[name]], quoted(name))
    like <- if (is.call(expression)) design$prototypes[[name]] # conform() sees to a bare variable
    if (!is.null(fills[[name]]) && anyNA(value)) {
      value <- in_units_of(plain_values(value), design$prototypes[[name]], name, where)
      columns[[name]] <- filled_values(value, fills[[name]])
    } else {
      columns[[name]] <- in_units_of(value, like, name, where)
    }
  }
  value <- plain_values(eval(expression, columns, term_scope(environment(design$terms), where)))
  if (NROW(value) != nrow(data)) {
    fail(
      strtrim(deparse1(expression), 60), " has ", NROW(value), " values for the ", nrow(data),
      " rows of ", where, ". Make it a column of the data, and fit again."
    )
  }
  value
}

# `value` with the type, the unit and the levels of the training variable `like`.
conform <- function(value, like, name, where) {
  if (is.factor(like)) {
    return(with_levels(value, levels(like), name, where, is.ordered(like)))
  }
  if (is.null(dim(like)) && all(is.na(value))) {
    return(like[rep(NA_integer_, length(value))])
  }
  types <- c(stats::.MFclass(like), stats::.MFclass(value))
  if (types[1] != types[2]) {
    fail(quoted(name), " is ", types[1], " in the model, but ", types[2], " in ", where, ".")
  }
  in_units_of(value, like, name, where)
}
