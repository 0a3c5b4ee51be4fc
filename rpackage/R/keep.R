# The options `keep` and `groups`, turned into positions and labels of columns.
# `terms` has the term of each column. With a matrix, each column is its own.

kept_columns <- function(keep, columns, terms = columns) given_columns(keep, "keep", columns, terms)

# The positions of the columns that the user's names, positions or formula stand for in `option`.
given_columns <- function(given, option, columns, terms) {
  if (length(given) == 0) {
    return(NULL)
  }
  given <- term_labels(plain_values(given, option))
  if (is.numeric(given)) {
    if (!all(given %in% seq_along(columns))) {
      fail("As positions, ", option, " must hold whole numbers from 1 to ", length(columns), ".")
    }
    return(sort(unique(as.integer(given))))
  }
  if (!is.character(given) || anyNA(given)) {
    fail(option, " must be names of terms or columns, or a one-sided formula such as ~ age + sex.")
  }
  found <- lapply(given, named_columns, columns, terms)
  if (any(lengths(found) == 0)) {
    unknown <- given[lengths(found) == 0]
    known <- unquoted(unique(terms))
    fail(
      option, " names ", quoted(unquoted(unknown)), ", which the model does not have. The nearest ",
      "is ", quoted(known[which.min(utils::adist(unknown[1], known))]), ".",
      if (option == "keep") " A kept term must be in the model too."
    )
  }
  sort(unique(unlist(found)))
}

# The terms of a one-sided formula, and anything else as it is.
term_labels <- function(given) {
  is_one_sided <- inherits(given, "formula") && length(given) == 2 && !"." %in% all.vars(given)
  if (is_one_sided) attr(stats::terms(given), "term.labels") else given
}

# A term comes before a column of the same name. Backticks and the order in a:b do not matter.
named_columns <- function(name, columns, terms) {
  for (names in list(terms, columns)) {
    found <- which(names == name)
    if (length(found) == 0) {
      found <- which(unquoted(names) == unquoted(name))
    }
    if (length(found) > 0) {
      return(found)
    }
  }
  crossed <- grep(":", terms, fixed = TRUE)
  parts <- strsplit(unquoted(c(name, terms[crossed])), ":", fixed = TRUE)
  crossed[vapply(parts[-1], setequal, NA, parts[[1]])]
}

unquoted <- function(names) gsub("`", "", names, fixed = TRUE)

group_labels <- function(groups, columns, terms = NULL) {
  if (is.null(groups)) {
    return(NULL)
  }
  if (identical(groups, "terms")) {
    if (is.null(terms)) {
      fail("groups = \"terms\" needs a formula. With a matrix, give a label for each column.")
    }
    if (!anyDuplicated(terms)) {
      warn(
        "groups = \"terms\" does nothing here, as every term is one column. If the data hold ",
        "indicators, give the factors instead, or a group label for each column."
      )
    }
    groups <- terms
  }
  groups <- plain_values(groups, "groups")
  if (!is.atomic(groups) || length(groups) != length(columns)) {
    fail(
      "groups must be \"terms\" or a label for each of the ", length(columns), " columns (",
      listing(columns), "), not ", describe(groups), "."
    )
  }
  if (anyNA(groups)) {
    fail("groups has missing labels. Give a column that stands alone a label of its own.")
  }
  if (!is.null(names(groups)) && !identical(names(groups), columns)) {
    places <- match(unquoted(columns), unquoted(names(groups)))
    if (anyNA(places)) {
      fail("groups has names, but not ", quoted(columns[is.na(places)]), ". Name all or none.")
    }
    groups <- groups[places]
  }
  stats::setNames(as.character(groups), columns)
}

# Where part of a group is kept, the rest is still to be chosen, and is reported on its own.
apart_from_kept <- function(groups, keep) {
  if (!is.null(groups) && !is.null(keep)) {
    leaving <- keep[groups[keep] %in% groups[-keep]]
    groups[leaving] <- sprintf("%s (kept part)", groups[leaving])
  }
  groups
}

# For each column, the name of what it counts as in k.
unit_labels <- function(object) {
  if (is.null(object$groups)) colnames(object$x) else unname(object$groups)
}

# A k above this means the same as this.
n_units <- function(object) {
  length(unique(unit_labels(object)[setdiff(seq_len(ncol(object$x)), object$keep)]))
}
