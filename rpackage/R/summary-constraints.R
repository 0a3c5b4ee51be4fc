# What printouts say of constraints.

constraint_notes <- function(constraints) {
  hierarchy <- constraints$hierarchy
  count <- length(hierarchy$columns)
  sets <- vapply(constraints$exclusive, function(rivals) listing(names(rivals), 10), "")
  c(
    if (!is.null(constraints$bounds)) {
      paste0("Bounds: ", listing(vapply(constraints$bounds, bound_text, ""), 10), ".")
    },
    if (count > 0) {
      paste0(
        capitalized(hierarchy$kind), " hierarchy: ", count,
        ngettext(count, " column enters", " columns enter"), " only with ",
        if (hierarchy$kind == "strong") "all" else "one", " of ", ngettext(count, "its", "their"),
        " parents, which count in k."
      )
    },
    if (length(sets) > 0) paste0("At most one of: ", utils::head(sets, 10), "."),
    if (length(sets) > 10) paste("And at most one from each of", length(sets) - 10, "more sets.")
  )
}

bound_text <- function(rule) {
  name <- if (is.null(rule$name)) "every coefficient" else rule$name
  ends <- vapply(rule$pair, format, "", digits = 7)
  if (rule$pair[1] == rule$pair[2]) {
    paste(name, "=", ends[1])
  } else if (all(is.finite(rule$pair))) {
    paste(ends[1], "<=", name, "<=", ends[2])
  } else if (is.finite(rule$pair[1])) {
    paste(name, ">=", ends[1])
  } else {
    paste(name, "<=", ends[2])
  }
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
  marks[is_parent & model$values == 0] <- "in as a parent"
  if (any(nzchar(marks))) marks[nzchar(marks)]
}

held_notes <- function(held) {
  unname(vapply(unique(held), function(mark) {
    paste0(capitalized(mark), ": ", listing(names(held)[held == mark], 10), ".")
  }, ""))
}

print_coefficients <- function(table, held, digits) {
  text <- array(apply(table, 2, format, digits = digits), dim(table), dimnames(table))
  text[is.na(table)] <- ""
  if (is.null(held)) {
    return(show_table(text, print(table, digits = digits, na.print = "")))
  }
  marks <- ifelse(rownames(table) %in% names(held), held[rownames(table)], "")
  text <- cbind(text, format(marks))
  show_table(text, print(text, quote = FALSE, right = TRUE))
}
