#' What Could Stand in for Each Selected Column
#'
#' For each selected column or group, finds its \code{n} best replacements, and what each costs. The
#' cost is the rise in the objective, with the other columns left in and fitted again. Every
#' replacement obeys the constraints.
#'
#' @param object the result of \code{\link{subshrink}}.
#' @param n how many replacements to give for each.
#' @param x the result of \code{substitutes}.
#' @param digits the number of significant digits.
#' @param row.names,optional as in \code{\link{as.data.frame}}.
#' @param ... unused.
#' @returns A list of class \code{"subshrink_substitutes"}. \code{as.data.frame} and \code{tidy}
#'   give a row for each replacement: the selected \code{term}, its \code{substitute}, the
#'   \code{cost}, and \code{drop_cost}, the cost of dropping the term instead. A term that nothing
#'   can replace has one row, with \code{NA}. \code{drop_cost} is \code{NA} for a parent that others
#'   need.
#' @seealso \code{\link{alternatives}}
#' @examplesIf subshrink:::can_fit()
#' substitutes(subshrink(mpg ~ ., mtcars, k = 3, lambda = 1))
#' @export
substitutes <- function(object, ...) {
  UseMethod("substitutes")
}

#' @rdname substitutes
#' @export
substitutes.subshrink <- function(object, n = 3, ...) {
  refuse_dots(...)
  object <- upgraded(object)
  found <- call_core("substitutes", object, c(list(fitted = plain_fit(object)), scalars(n = n)))
  labels <- c(NA, unit_labels(object)) # the core gives -1 for none
  costs <- lapply(found[c("cost", "drop_cost")], function(cost) replace(cost, is.nan(cost), NA))
  results <- list(
    table = data.frame(
      term = labels[found$column + 2L], substitute = labels[found$substitute + 2L], costs
    ),
    duplicates = named_duplicates(found$duplicates, object), objective = object$objective,
    format_version = format_version
  )
  structure(results, class = "subshrink_substitutes")
}

#' @rdname substitutes
#' @export
print.subshrink_substitutes <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  x <- upgraded(x)
  if (nrow(x$table) == 0) {
    cat("The fit selects nothing, so nothing can be replaced.\n")
    return(invisible(x))
  }
  blocks <- lapply(split(x$table, factor(x$table$term, unique(x$table$term))), function(own) {
    dropping <- if (is.na(own$drop_cost[1])) "(others need it)" else "(nothing)"
    is_named <- !is.na(own$substitute)
    data.frame(
      term = c(own$term[1], character(sum(is_named))),
      by = c(own$substitute[is_named], dropping), cost = c(own$cost[is_named], own$drop_cost[1])
    )
  })
  rows <- do.call(rbind, unname(blocks))
  share <- 100 * rows$cost / x$objective
  cost <- formatC(rows$cost, digits = digits, format = "fg", width = 1)
  text <- cbind(
    selected = encodeString(rows$term), "replaced by" = encodeString(rows$by),
    cost = ifelse(is.na(rows$cost), "", cost),
    "%" = ifelse(is.finite(share), sprintf("%.2f", share), "")
  )
  aligned <- lapply(1:4, function(j) {
    format(c(colnames(text)[j], text[, j]), justify = if (j > 2) "right" else "left")
  })
  show_table(text, writeLines(trimws(do.call(paste, c(aligned, sep = "  ")), "right")))
  writeLines(strwrap(exdent = 2, c(
    "",
    paste0(
      "The cost is the rise in the objective from ", format(x$objective, digits = digits + 2),
      ", with the other columns left in and fitted again. Replacing by nothing drops the column."
    ),
    if (any(x$table$cost < 0, na.rm = TRUE)) {
      "A negative cost means that the swap beats the fit. See alternatives()."
    },
    duplicates_note(x$duplicates)
  )))
  invisible(x)
}

#' @rdname substitutes
#' @export
as.data.frame.subshrink_substitutes <- function(x,
                                                row.names = NULL, # nolint: object_name_linter.
                                                optional = FALSE, ...) {
  as.data.frame(upgraded(x)$table, row.names = row.names)
}

#' @rdname substitutes
#' @export
tidy.subshrink_substitutes <- function(x, ...) {
  refuse_slips(...)
  as_tidy(as.data.frame(x))
}
