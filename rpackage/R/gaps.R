# missing = "impute" for a matrix. A gap gets its column's median, and each column with gaps brings
# a flag: a last column, x[missing], that is 1 in the rows that were filled.

is_imputing <- function(missing) check_choice(missing, c("drop", "impute"), "missing") == "impute"

flag_names <- function(names) sprintf("%s[missing]", names)

# A column with no values at all gets 0, and so is constant.
column_medians <- function(x) {
  medians <- if (is_sparse(x)) {
    sparse_medians(x)
  } else if (nrow(x) < 2000) {
    short_medians(x)
  } else {
    vapply(seq_len(ncol(x)), function(j) stats::median(as.double(x[, j]), na.rm = TRUE), 0)
  }
  replace(medians, is.na(medians), 0)
}

# One sort of all the cells is much quicker than a call for each of thousands of short columns.
short_medians <- function(x) {
  sorted <- x[order(col(x), x)]
  count <- pmax(colSums(!is.na(x)), 1)
  before <- nrow(x) * (seq_len(ncol(x)) - 1)
  sorted[before + (count + 1) %/% 2] / 2 + sorted[before + (count + 2) %/% 2] / 2
}

# In a sorted column, the zeros that are not stored lie between the negative entries and the rest.
sparse_medians <- function(x) {
  columns <- rep(seq_len(ncol(x)), diff(x@p))[!is.na(x@x)]
  values <- x@x[!is.na(x@x)]
  stored <- tabulate(columns, ncol(x))
  negative <- tabulate(columns[values < 0], ncol(x))
  zeros <- nrow(x) - diff(x@p)
  sorted <- values[order(columns, values)]
  at_rank <- function(rank) {
    place <- cumsum(stored) - stored + rank - zeros * (rank > negative)
    ifelse(rank > negative & rank <= negative + zeros, 0, sorted[pmax(place, 1)])
  }
  count <- stored + zeros
  ifelse(count > 0, (at_rank((count + 1) %/% 2) + at_rank((count + 2) %/% 2)) / 2, NA)
}

# `x` with each gap set to its column's value in `fills`. The columns that `is_flag` marks become
# flags instead.
filled_matrix <- function(x, fills, is_flag = logical(ncol(x))) {
  if (is_sparse(x)) {
    columns <- rep(seq_len(ncol(x)), diff(x@p))
    x@x <- ifelse(is_flag[columns], is.na(x@x), ifelse(is.na(x@x), fills[columns], x@x)) + 0
    return(Matrix::drop0(x))
  }
  x[, is_flag] <- is.na(x[, is_flag])
  gaps <- which(is.na(x))
  replace(x, gaps, fills[(gaps - 1) %/% nrow(x) + 1])
}

# A list of the filled `x` with its flags; the `fills`, which are the `medians` and the columns that
# are `flagged`; and what was `filled`, as the count and the columns of each variable with gaps.
imputed_matrix <- function(x, weights) {
  counted <- if (any(weights == 0)) x[weights > 0, , drop = FALSE] else x
  counts <- tabulate(entries_where(counted, is.na)$columns, ncol(x))
  flagged <- which(counts > 0 & counts < nrow(counted))
  fills <- list(medians = column_medians(counted), flagged = flagged)
  names <- c(colnames(x), flag_names(colnames(x)[fills$flagged]))
  check_unique(names, "the model matrix")
  gapped <- which(counts > 0)
  flags <- ncol(x) + match(gapped, fills$flagged)
  x <- with_fills(x[, column_sources(fills), drop = FALSE], fills, seq_along(names))
  colnames(x) <- names
  columns <- Map(function(own, flag) c(own, flag[!is.na(flag)]), gapped, flags)
  list(x = x, fills = fills, filled = new_filled(names[gapped], counts[gapped], columns))
}

new_filled <- function(names, counts, columns) {
  if (length(names) > 0) {
    list(counts = stats::setNames(counts, names), columns = stats::setNames(columns, names))
  }
}

# For each column of the model, the user's column that it is made from.
column_sources <- function(fills) c(seq_along(fills$medians), fills$flagged)

# Some `columns` of the model, from `x`, which holds the source of each.
with_fills <- function(x, fills, columns) {
  filled_matrix(x, fills$medians[column_sources(fills)[columns]], columns > length(fills$medians))
}

# As group_labels(), where the last columns are flags. Unless the user labels those too, each joins
# the group of the column that `owners` gives for it.
groups_with_flags <- function(groups, columns, owners, terms = NULL) {
  if (is.null(groups) || length(owners) == 0 || length(groups) == length(columns)) {
    return(group_labels(groups, columns, terms))
  }
  own <- seq_len(length(columns) - length(owners))
  if (identical(groups, "terms")) {
    return(group_labels(groups, columns, terms[c(own, owners)]))
  }
  stats::setNames(group_labels(groups, columns[own])[c(own, owners)], columns)
}
