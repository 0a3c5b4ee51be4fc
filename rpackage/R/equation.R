#' A Fit Written Out
#'
#' Text from which a reader with a calculator or a spreadsheet can recompute a prediction.
#'
#' It has the link, the linear predictor, each spline as a polynomial between its knots, the centres
#' and scales, the levels, the fills and any baseline survival. A condition in square brackets is 1
#' or 0. Code that cannot be written out, such as a function of your own, stands in braces.
#'
#' With classes or several responses, each has a linear predictor of its own. Grades share one. A
#' Fine-Gray model ends with its cumulative incidence.
#'
#' @param object a fit from \code{\link{subshrink}}.
#' @param times for a survival model, when to give the baseline survival. The default is a few round
#'   times within the follow-up of every stratum.
#' @param ... unused.
#' @param digits the number of significant digits. The default is 7, or more if columns lie far
#'   from 0.
#' @param x the result of \code{equation}.
#' @returns One string, which prints as it reads. \code{writeLines} puts it in a file.
#' @examplesIf subshrink:::can_fit()
#' fit <- subshrink(mpg ~ splines::ns(wt, 2) + factor(cyl), mtcars, k = 4, lambda = 0.1)
#' equation(fit)
#' @export
equation <- function(object, times = NULL, ..., digits = NULL) {
  refuse_dots(...)
  if (!inherits(object, "subshrink")) {
    fail("object must be a fit from subshrink(). For one model of a path, give that k and lambda.")
  }
  object <- upgraded(object)
  if (!is.null(times) && !are_non_negative(times <- plain_values(times, "times"))) {
    fail("times must be one or more finite numbers, 0 or more, in the unit of the training times.")
  }
  parts <- if (is.null(object$design)) matrix_parts(object) else formula_parts(object)
  options <- list(fitted = plain_fit(object), times = as.vector(times))
  found <- call_core("equation", object, c(options, parts, scalars(digits = digits)))
  structure(found$text, class = "subshrink_equation")
}

#' @rdname equation
#' @export
print.subshrink_equation <- function(x, ...) {
  writeLines(x)
  invisible(x)
}

# The core words the equation from these parts, which bridge/equations.py describes.
matrix_parts <- function(fit) {
  fills <- fit[["fills"]]
  sources <- if (is.null(fills)) fit$support else column_sources(fills)[fit$support]
  names <- colnames(fit$x)[sources]
  is_flag <- sources != fit$support
  list(
    columns = unname(Map(data_column, lapply(names, column_tree), is_flag)),
    offsets = if (is.null(fit$offset)) list() else list(NULL),
    fills = plain_fills(names[!is_flag], as.list(fills$medians[sources[!is_flag]])),
    strata = if (!is.null(fit$strata)) strata_parts(fit),
    notes = list()
  )
}

formula_parts <- function(fit) {
  design <- fit$design
  flags <- design[["fills"]]$flags
  columns <- lapply(fit$support, function(j) {
    if (is.na(design$packed[j])) {
      return(product_parts(design, j))
    }
    part <- flags$part[flags$column == j]
    data_column(column_tree(part_names(design$packed[j], part)), j %in% flags$column)
  })
  offsets <- lapply(variables_of(design)[attr(design$terms, "offset")], `[[`, 2)
  offsets <- Filter(Negate(is.null), c(offsets, list(design$offset)))
  is_used <- function(own) any(own %in% setdiff(fit$support, flags$column))
  inputs <- names(Filter(is_used, input_columns(design)))
  fills <- design[["fills"]]$values[intersect(inputs, names(design[["fills"]]$values))]
  places <- lapply(lengths(fills), function(count) if (count > 1) seq_len(count))
  names <- unlist(Map(part_names, names(fills), places))
  list(
    columns = columns,
    offsets = lapply(offsets, function(code) if (is.language(code)) code_tree(code, design)),
    fills = plain_fills(names, unlist(lapply(unname(fills), as.list), recursive = FALSE)),
    strata = if (!is.null(fit$strata)) strata_parts(fit),
    notes = time_notes(design$prototypes[intersect(inputs, names(design$prototypes))])
  )
}

data_column <- function(tree, is_flag) {
  list(list(tree = if (is_flag) call_tree("isna", list(tree)) else tree, label = ""))
}

plain_fills <- function(names, values) {
  one <- function(name, value) list(column = name, value = as.vector(value))
  if (length(values) == 0) list() else unname(Map(one, names, values))
}

# The variables whose product is column `j`, as model.matrix() codes them.
product_parts <- function(design, j) {
  template <- design$template
  factors <- attr(design$terms, "factors")
  is_factor <- vapply(template, function(x) is.factor(x) || is.logical(x), NA)
  if (attr(design$terms, "intercept") == 0) {
    factors[utils::head(which(factors > 0 & is_factor), 1)] <- 2 # which has every level
  }
  used <- unname(which(factors[, design$term[j]] > 0))
  codes <- lapply(used, function(i) {
    if (is_factor[i]) level_codes(design, i, factors[i, design$term[j]] == 2)
  })
  widths <- mapply(function(i, own) NCOL(if (is.null(own)) template[[i]] else own), used, codes)
  places <- arrayInd(j - match(design$term[j], design$term) + 1, widths) # the first varies fastest
  Map(function(i, own, place) {
    width <- NCOL(template[[i]])
    tree <- code_tree(variables_of(design)[[i]], design, width, place)
    part <- list(tree = tree, label = names(template)[i])
    if (is.null(own)) {
      return(c(part, position = as.integer(place) - 1L))
    }
    c(part, list(levels = as.list(levels_of(template[[i]])), codes = as.list(unname(own[, place]))))
  }, used, codes, as.vector(places))
}

levels_of <- function(x) if (is.logical(x)) c(FALSE, TRUE) else paste(levels(x))

# A row for each level of variable `i`, and a column for each of its columns.
level_codes <- function(design, i, has_every_level) {
  levels <- as.character(levels_of(design$template[[i]]))
  contrasts <- design$contrasts[[names(design$template)[i]]]
  if (has_every_level) {
    diag(length(levels))
  } else {
    as.matrix(if (is.character(contrasts)) match.fun(contrasts)(levels) else contrasts)
  }
}

# A stratum's label joins the escaped values of its variables. If there are several, each is quoted.
strata_parts <- function(fit) {
  trees <- lapply(unname(fit[["design"]]$strata), code_tree, fit$design)
  values <- function(label) {
    if (length(trees) < 2) {
      label <- paste0("\"", gsub("\"", "\\\"", label, fixed = TRUE), "\"")
    }
    as.list(str2lang(paste0("list(", label, ")")))[-1] # parsed, and never run
  }
  list(trees = trees, labels = lapply(levels(fit$strata), values))
}

time_notes <- function(prototypes) {
  times <- Filter(function(x) !is.null(time_kind(x)), prototypes)
  unname(Map(function(name, x) {
    unit <- if (inherits(x, "Date")) "days since 1970-01-01" else "seconds since 1970-01-01 UTC"
    paste0("As a number, ", name, " counts ", if (inherits(x, "difftime")) units(x) else unit, ".")
  }, names(times), times))
}
