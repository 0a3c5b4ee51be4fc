#' @rdname alternatives
#' @export
print.subshrink_alternatives <- function(x, digits = max(3, getOption("digits") - 2), ...,
                                         top = 60) {
  x <- upgraded(x)
  rows <- leading_rows(x$table$rank, top)
  terms <- listed_terms(x)
  facts <- alternatives_facts(x, terms, digits)
  writeLines(strwrap(c(alternatives_title(x), facts, ""), exdent = 2))
  numbers <- alternatives_numbers(x, rows, digits)
  heading <- if (is_by_size(x)) "columns, or change from the best" else "compared with the best"
  changes <- lapply(rows, function(row) {
    own <- terms[[row]]
    best <- terms[[row - x$table$rank[row] + 1]]
    if (x$table$rank[row] > 1) {
      c(sprintf("+%s", setdiff(own, best)), sprintf("-%s", setdiff(best, own)))
    } else if (!is_by_size(x)) {
      "the best"
    } else if (length(own) == 0) {
      "(none)"
    } else {
      paste0(own, c(rep(",", length(own) - 1), ""))
    }
  })
  aligned <- Map(function(name, x) format(c(name, x), justify = "right"), names(numbers), numbers)
  lines <- do.call(paste, c(unname(aligned), sep = "  "))
  numbers[[heading]] <- vapply(changes, paste, "", collapse = " ")
  show_table(do.call(cbind, numbers), writeLines(unlist(Map(beside, lines, c(heading, changes)))))
  hidden <- length(x) - length(rows)
  notes <- c(
    if (hidden > 0) paste("Not shown:", hidden, "models of lower rank. See tidy()."),
    alternatives_notes(x, digits)
  )
  writeLines(strwrap(c("", notes), exdent = 2))
  invisible(x)
}

# The rows of as many ranks as fit in `top`, and always those of the first.
leading_rows <- function(ranks, top) {
  if (!is.numeric(top) || length(top) != 1 || !isTRUE(top >= 1)) {
    fail("top must be a number, 1 or more, not ", describe(top), ".")
  }
  which(ranks <= max(1, which(cumsum(tabulate(ranks)) <= top)))
}

alternatives_title <- function(x) {
  count <- max(x$table$rank)
  paste0(
    if (count == 1) "The best subset" else paste("The", count, "best subsets"),
    if (is_by_size(x)) " of each size",
    if (x$proven) ", proven" else " found, not proven"
  )
}

alternatives_facts <- function(x, terms, digits) {
  source <- x$source
  lambda <- if (source$penalty != "none") paste0(", lambda = ", format(x$lambda, digits = digits))
  shared <- Reduce(intersect, terms)
  rest <- setdiff(terms[[1]], shared)
  size <- if (!is_by_size(x)) paste(", k =", source$k)
  c(
    if (source$family != "gaussian") family_of(source)$title,
    paste0("Penalty \"", source$penalty, "\"", size, lambda),
    brief_notes(source),
    if (!is.null(source$keep)) paste("Always in:", listing(colnames(source$x)[source$keep], 10)),
    if (!is_by_size(x)) paste("In all:", if (length(shared) > 0) toString(shared) else "nothing"),
    if (!is_by_size(x) && length(rest) > 0) paste("The best adds:", toString(rest))
  )
}

# The columns of numbers for `rows`, as text.
alternatives_numbers <- function(x, rows, digits) {
  table <- x$table[rows, ]
  fixed <- function(values, places) if (!is.null(values)) sprintf("%.*f", places, values)
  general <- function(values, digits) if (!is.null(values)) format(values, digits = digits)
  is_shrunk <- is.null(table$bic)
  cells <- list(
    " " = paste0(ifelse(rows %in% which(as.logical(x$table$is_fit)), "fit ", ""), rows),
    size = table$size,
    objective = if (is_shrunk) general(table$objective, digits + 1),
    excess = if (is_shrunk) formatC(table$excess, digits = digits - 1, format = "g", width = 1),
    "%" = if (!is_by_size(x)) fixed(100 * table$excess / table$objective[1], 2L),
    RSS = general(table$rss, digits), deviance = general(table$deviance, digits),
    "adj. R2" = fixed(table$adj.r.squared, 4L), Cp = fixed(table$cp, 2L), BIC = fixed(table$bic, 2L)
  )
  lapply(cells[lengths(cells) > 0], function(text) sub("^ *Na?[AN]$", "", text))
}

# `words` to the right of `left`, in as many lines as they need. A name is never broken.
beside <- function(left, words) {
  room <- max(getOption("width") - nchar(left) - 2, 30)
  lines <- character()
  for (word in encodeString(words)) {
    last <- length(lines)
    if (last > 0 && nchar(lines[last], "width") + nchar(word, "width") < room) {
      lines[last] <- paste(lines[last], word)
    } else {
      lines <- c(lines, word)
    }
  }
  paste0(format(c(left, character(max(length(lines) - 1, 0)))), "  ", lines)
}

unproven_because <- c(
  "out of reach" = "a proof among so many columns is out of reach in this time_limit",
  "time limit" = "the proof reached its time_limit",
  "memory limit" = "the proof reached its memory limit",
  interrupted = "the work was interrupted",
  finished = "rounding error left the proof open"
)

alternatives_notes <- function(x, digits) {
  table <- x$table
  least <- unlist(lapply(list(Cp = table$cp, BIC = table$bic), which.min))
  proven <- unique(table$size[table$proven])
  c(
    if (x$improved) "Row 1 beats the fit. Use x[[1]] in its place.",
    if (!is_by_size(x) && !any(table$is_fit)) "The fit itself is not among these.",
    if (!x$proven) {
      paste0(
        "Better subsets may be missing, as ", paste(unproven_because[x$stops], collapse = " and "),
        ".", if (length(proven) > 0) paste0(" Sizes that are proven: ", toString(proven), ".")
      )
    },
    duplicates_note(x$duplicates),
    if (length(least) > 0) {
      rows <- paste(names(least), "is in row", least, collapse = ", and the least ")
      paste0("The least ", rows, ". No measure allows for selection.")
    },
    if (!is.null(x$sigma)) {
      paste0("Cp takes sigma = ", format(x$sigma, digits = digits), ", from all the columns.")
    },
    if (!is.null(x$dispersion)) {
      paste0("All have the dispersion held at ", format(x$dispersion, digits = digits), ".")
    },
    "x[[i]] is the model in row i, as a fit."
  )
}

duplicates_note <- function(duplicates) {
  if (length(duplicates) > 0) {
    sets <- paste(names(duplicates), "=", vapply(duplicates, paste, "", collapse = " = "))
    paste0("Exact duplicates, which give the same models, are shown once: ", listing(sets, 10), ".")
  }
}
