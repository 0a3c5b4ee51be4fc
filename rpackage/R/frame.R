# The training rows as the user gave them. A fit keeps its own copy, since the data that its call
# names may have changed or gone. Packed columns are in the model matrix, and are not kept twice.

# `design` with the model `frame`, the other `originals` that its variables were made from, and the
# names of the columns to be `shown` to the user. `lookup` finds a variable by its name.
with_frame <- function(design, frame, blocks, lookup) {
  variables <- variables_in(frame)
  inputs <- lapply(variables, function(variable) intersect(all.vars(variable), design$inputs))
  strata <- intersect(unlist(lapply(design$strata, all.vars)), design$inputs)
  others <- unique(c(unlist(inputs), strata, intersect(all.vars(design$offset), design$inputs)))
  originals <- lapply(stats::setNames(nm = setdiff(others, names(frame))), lookup)
  is_column <- function(x) (is.atomic(x) || inherits(x, "POSIXlt")) && NROW(x) == design$n_rows
  design$originals <- lapply(Filter(is_column, originals), take_rows, design$rows)
  known <- c(names(frame), names(design$originals))
  # A variable such as d$x has no column behind it, and stands for itself.
  shown <- Map(
    function(name, own) if (length(own) > 0 && all(own %in% known)) own else name,
    names(frame)[seq_along(variables)], inputs
  )
  response <- if (is.null(dim(frame[[1]]))) names(frame)[1]
  design$shown <- unique(c(shown[[1]], response, unlist(shown), names(design$originals)))
  design$blocks <- blocks
  columns <- as.list(frame)[names(frame) != "(row)"]
  columns[names(blocks)] <- list(NULL)
  design$frame <- columns
  design$row_names <- .row_names_info(frame, 0L)
  design
}

# The `columns` of a design as a data frame, with each block spread into the columns it packs.
unpacked_frame <- function(object, columns) {
  design <- object$design
  pieces <- lapply(seq_along(columns), function(i) {
    packed <- design$blocks[[names(columns)[i]]]
    if (is.null(packed)) {
      return(columns[i])
    }
    places <- match(packed, design$packed)
    stats::setNames(lapply(places, function(j) unname(object$x[, j])), packed)
  })
  structure(do.call(c, pieces), class = "data.frame", row.names = design$row_names)
}

# The columns that the formula's variables were made from, or NULL if the fit does not hold them.
users_columns <- function(fit) {
  design <- fit$design
  if (!is.null(design[["frame"]])) {
    unpacked_frame(fit, c(design$frame, design$originals)[design$shown])
  }
}

# For a fit from a matrix: the response and some of the columns.
matrix_frame <- function(object, columns) {
  table <- cbind(object$y, as.matrix(object$x[, columns, drop = FALSE]))
  if (!is.matrix(object$y)) {
    colnames(table)[1] <- response_name(object)
  }
  table <- as.data.frame(table)
  if (can(object, "classes") || can(object, "event")) {
    table[[NCOL(object$y)]] <- as_classes(table[[NCOL(object$y)]] + 1, object)
  }
  table
}

response_name <- function(object) {
  if (is.null(object$design)) "y" else names(object$design$template)[1]
}

# For each column, its term. A column of a matrix is a term of its own.
column_terms <- function(object) {
  design <- object$design
  if (is.null(design)) colnames(object$x) else terms_of_columns(design, colnames(object$x))
}

terms_of_columns <- function(design, names) {
  as.character(ifelse(is.na(design$packed), attr(design$terms, "term.labels")[design$term], names))
}
