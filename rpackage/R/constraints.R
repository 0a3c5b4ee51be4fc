# The options `bounds`, `hierarchy` and `exclusive`, from names to the positions of columns. The
# core refuses their contradictions. `terms` has the term of each column, as in keep.R.

# NULL if nothing is constrained. The formula method has resolved its options already.
new_constraints <- function(bounds, hierarchy, exclusive, columns) {
  constraints <- lapply(resolved_constraints(bounds, hierarchy, exclusive, columns), unclass)
  if (any(lengths(constraints) > 0)) constraints[lengths(constraints) > 0]
}

resolved_constraints <- function(bounds, hierarchy, exclusive, columns, terms = columns,
                                 design = NULL) {
  resolve <- function(value, option, read, ...) {
    if (is.null(value) || inherits(value, "subshrink_resolved")) {
      return(value)
    }
    found <- read(value, function(names) given_columns(names, option, columns, terms), ...)
    if (length(found) > 0) structure(found, class = "subshrink_resolved")
  }
  list(
    bounds = resolve(bounds, "bounds", read_bounds),
    hierarchy = resolve(hierarchy, "hierarchy", read_hierarchy, design),
    exclusive = resolve(exclusive, "exclusive", read_exclusive, columns)
  )
}

is_named_list <- function(x) {
  is.list(x) && (length(x) == 0 || (!is.null(names(x)) && all(nzchar(names(x)))))
}

# A list of rules. Each has a `pair`, and a `name` and its `columns` unless it is for all.
read_bounds <- function(bounds, find) {
  rule <- function(name, pair) {
    columns <- find(name)
    list(pair = bound_pair(pair, paste("bounds for", quoted(name))), name = name, columns = columns)
  }
  rules <- if (is_named_list(bounds)) {
    unname(Map(rule, names(bounds), bounds))
  } else {
    list(list(pair = bound_pair(bounds, "bounds")))
  }
  Filter(function(rule) any(is.finite(rule$pair)), rules)
}

bound_pair <- function(pair, what) {
  is_pair <- is.numeric(pair) && length(pair) == 2
  if (is_pair && !is.null(names(pair))) {
    is_pair <- setequal(names(pair), c("lower", "upper"))
    pair <- pair[if (is_pair) c("lower", "upper") else 1:2]
  }
  if (!is_pair) {
    fail(
      "The ", what, " must be two numbers, c(lower, upper), not ",
      strtrim(deparse1(pair, nlines = 2), 60), ". Write bounds = c(0, Inf) for all columns, or ",
      "bounds = list(dose = c(0, Inf)) for some."
    )
  }
  pair <- as.double(plain_values(pair, "bounds"))
  if (anyNA(pair)) {
    fail("The ", what, " have an NA. Write -Inf or Inf where there is no bound.")
  }
  if (pair[1] > pair[2]) {
    fail(
      "The ", what, " cross: the lower, ", pair[1], ", is above the upper, ", pair[2],
      ". The order is c(lower, upper)."
    )
  }
  if (pair[1] == Inf || pair[2] == -Inf) {
    fail("The ", what, " allow no finite value. For no bound, write c(-Inf, Inf).")
  }
  pair
}

# The `kind`, the `columns` that have parents, and the `parents` of each.
read_hierarchy <- function(hierarchy, find, design) {
  is_kind <- function(x) identical(x, "strong") || identical(x, "weak")
  if (is_kind(hierarchy)) {
    return(formula_hierarchy(hierarchy, design))
  }
  pair <- if (is_named_list(hierarchy)) list("strong", hierarchy) else hierarchy
  if (!(is.list(pair) && length(pair) == 2 && is_kind(pair[[1]]) && is_named_list(pair[[2]]))) {
    fail(
      "hierarchy must be \"strong\", \"weak\", a list of each column's parents such as ",
      "list(ab = c(\"a\", \"b\")), or list(\"weak\", that list), not ", describe(hierarchy), "."
    )
  }
  children <- lapply(names(pair[[2]]), find)
  parents <- rep(lapply(unname(pair[[2]]), find), lengths(children))
  new_hierarchy(pair[[1]], unlist(children), parents)
}

formula_hierarchy <- function(kind, design) {
  example <- "list(ab = c(\"a\", \"b\"))"
  example <- if (kind == "weak") paste0("list(\"weak\", ", example, ")") else example
  if (is.null(design)) {
    fail(
      "hierarchy = \"", kind, "\" reads the terms of a formula, and this model has none. Use a ",
      "formula, or list each column's parents: hierarchy = ", example, "."
    )
  }
  parents <- formula_parents(design)
  if (all(lengths(parents) == 0)) {
    warn(
      "hierarchy = \"", kind, "\" has no effect here, since no term of the formula has a parent ",
      "in it. Write a * b for an interaction with its main effects, or list each column's ",
      "parents: hierarchy = ", example, "."
    )
  }
  new_hierarchy(kind, seq_along(parents), parents)
}

new_hierarchy <- function(kind, columns, parents) {
  if (any(lengths(parents) > 0)) {
    parents <- split(unlist(parents), rep(columns, lengths(parents)))
    parents <- lapply(parents, function(own) unique(own[order(own)]))
    list(kind = kind, columns = as.integer(names(parents)), parents = unname(parents))
  }
}

# Lists of rivals. A rival is the positions of its columns, under the name that it was given.
read_exclusive <- function(exclusive, find, columns) {
  is_single <- function(x) is.atomic(x) && length(x) == 1
  is_flat <- !is.list(exclusive) || all(vapply(exclusive, is_single, NA))
  if (length(exclusive) > 0) {
    lapply(if (is_flat) list(exclusive) else unname(exclusive), read_rivals, find, columns)
  }
}

read_rivals <- function(given, find, columns) {
  given <- as.list(term_labels(given))
  rivals <- lapply(given, find)
  names(rivals) <- vapply(given, function(name) {
    paste(if (is.numeric(name)) columns[name] else term_labels(name), collapse = " + ")
  }, "")
  if (length(rivals) < 2 || any(lengths(rivals) == 0)) {
    fail(
      "Each set in exclusive needs two or more rivals, but one has ",
      if (any(lengths(rivals) > 0)) paste("only", quoted(names(rivals)[lengths(rivals) > 0])),
      if (all(lengths(rivals) == 0)) "none",
      ". Put the names that exclude each other in one vector: list(c(\"cm\", \"inches\"))."
    )
  }
  all <- unlist(rivals, use.names = FALSE)
  if (twice <- anyDuplicated(all)) {
    both <- rep(names(rivals), lengths(rivals))[all == all[twice]]
    fail(
      "exclusive makes rivals of ", quoted(both[1]), " and ", quoted(both[2]), ", which share a ",
      "column. Name each column once in a set."
    )
  }
  rivals
}

# For the core, which counts from 0.
plain_constraints <- function(constraints) {
  places <- function(columns) as.list(columns - 1L)
  hierarchy <- constraints$hierarchy
  list(
    bounds = lapply(constraints$bounds, function(rule) {
      list(pair = rule$pair, columns = if (!is.null(rule$columns)) places(rule$columns))
    }),
    kind = hierarchy$kind,
    children = places(hierarchy$columns),
    parents = lapply(hierarchy$parents, places),
    exclusive = lapply(constraints$exclusive, function(rivals) lapply(unname(rivals), places))
  )
}

# What holds each selected coefficient where it is, for those that the rows alone do not place.
held_coefficients <- function(fit) {
  model <- fit_model(fit)
  marks <- stats::setNames(character(length(model$support)), fit$selected)
  for (rule in fit$constraints$bounds) {
    applies <- is.null(rule$columns) | model$support %in% rule$columns
    for (side in which(is.finite(rule$pair))) {
      is_at <- applies & model$values == rule$pair[side]
      marks[is_at] <- paste("at its", c("lower", "upper")[side], "bound")
    }
  }
  is_parent <- model$support %in% setdiff(unlist(fit$constraints$hierarchy$parents), fit$keep)
  marks[is_parent & !is_nonzero(model)] <- "in as a parent"
  if (any(nzchar(marks))) marks[nzchar(marks)]
}

held_notes <- function(held) {
  unname(vapply(unique(held), function(mark) {
    paste0(capitalized(mark), ": ", listing(names(held)[held == mark], 10), ".")
  }, ""))
}
