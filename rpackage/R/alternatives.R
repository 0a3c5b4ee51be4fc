#' The Best Few Models
#'
#' Lists the \code{n} best distinct subsets at a fit's \code{k} and \code{lambda}, or the \code{n}
#' best of every size of a path. With \code{penalty = "none"}, the latter are those of
#' \code{leaps::regsubsets(nbest = n)}.
#'
#' Where branch and bound finishes in time, the list is proven: no better subset is missing.
#' Otherwise, as with thousands of columns, it has the best that a search found, and says so. Every
#' model obeys the constraints. Subsets that differ only by exact duplicates of a column are listed
#' once. The result is plain R data, which prints and plots without Python.
#'
#' @param object the result of \code{\link{subshrink}} or \code{\link{subshrink_path}}, or for
#'   \code{summary} that of \code{alternatives}.
#' @param n how many models to list, for a path of each size. Fewer may exist.
#' @param lambda the weight at which to rank. It may be left out if the path has only one.
#' @param time_limit the most seconds to spend, on a fit or on all of a path.
#' @param n_jobs,progress as in \code{\link{certify}}.
#' @param x the result of \code{alternatives}.
#' @param i the number of a row of its table, or for \code{[} several.
#' @param digits the number of significant digits.
#' @param top the most models to show. The best of each size is always shown.
#' @param row.names,optional as in \code{\link{as.data.frame}}.
#' @param ... for \code{plot}, graphical parameters. Otherwise unused.
#' @returns An object of class \code{"subshrink_alternatives"}. \code{x[[i]]} is the model in row
#'   \code{i} as a fit, \code{length} counts the models, and \code{lapply} runs over them.
#'   \code{x$proven} says that none is missing, and \code{x$duplicates} names the exact copies of
#'   listed columns. \code{as.data.frame}, \code{summary} and \code{tidy} give a row for each model:
#'   \describe{
#'   \item{size, rank}{the size, as \code{k} counts it, and the rank, for a path within that size.}
#'   \item{columns}{a list of the names of the columns, the kept ones included.}
#'   \item{objective, excess}{the objective, and how far it is above that of rank 1.}
#'   \item{is_fit}{for a fit, whether this is the fit's own subset.}
#'   \item{proven, rss, deviance}{for a path, whether this size is proven, and the residual sum of
#'     squares or the deviance.}
#'   \item{adj.r.squared, cp, bic}{for a path without shrinkage; the first two for least squares
#'     only. None allows for selection.}
#'   }
#' @seealso \code{\link{substitutes}}, \code{\link{certify}}, \code{\link{average}}
#' @examplesIf subshrink:::can_fit()
#' others <- alternatives(subshrink(mpg ~ ., mtcars, k = 3, lambda = 1), n = 8)
#' others
#' plot(others)
#' coef(others[[2]])
#'
#' # The three best subsets of each size
#' best <- alternatives(subshrink_path(Fertility ~ ., swiss, penalty = "none"), n = 3)
#' best
#' best[[which.min(tidy(best)$bic)]]
#' @order 1
#' @export
alternatives <- function(object, ...) {
  UseMethod("alternatives")
}

#' @rdname alternatives
#' @export
alternatives.subshrink <- function(object, n = 10, ..., time_limit = 60, n_jobs = NULL,
                                   progress = NULL) {
  refuse_dots(...)
  object <- upgraded(object)
  options <- scalars(n = n, time_limit = time_limit, n_jobs = n_jobs, progress = progress)
  found <- call_core("alternatives", object, c(list(fitted = plain_fit(object)), options))
  new_alternatives(found, object, object$lambda)
}

#' @rdname alternatives
#' @export
alternatives.subshrink_path <- function(object, n = 10, lambda = NULL, ..., time_limit = 60,
                                        n_jobs = NULL, progress = NULL) {
  refuse_dots(...)
  object <- upgraded(object)
  options <- scalars(n = n, time_limit = time_limit, n_jobs = n_jobs, progress = progress)
  lambda <- path_lambda(object, scalars(lambda = lambda)$lambda)
  path <- c(list(k_max = max(object$k), lams = list(lambda)), object$search)
  found <- call_core("alternatives", object, c(list(path = path), options))
  new_alternatives(found, training_of(object), lambda)
}

# `source` is the fit, or the training data of the path.
new_alternatives <- function(found, source, lambda) {
  rows <- seq_along(found$widths)
  supports <- unname(split(found$support + 1L, factor(rep(rows, found$widths), rows)))
  table <- data.frame(lapply(found$table, function(values) replace(values, is.nan(values), NA)))
  names(table)[names(table) == "rsquared_adj"] <- "adj.r.squared"
  table[c("size", "rank")] <- lapply(table[c("size", "rank")], as.integer)
  table$columns <- lapply(supports, function(own) colnames(source$x)[sort(c(own, source$keep))])
  results <- list(
    table = table[union(c("size", "rank", "columns"), names(table))], supports = supports,
    duplicates = named_duplicates(found$duplicates, source), lambda = lambda, source = source,
    format_version = format_version
  )
  facts <- found[c("proven", "stops", "improved", "sigma", "dispersion", "family", "plan")]
  structure(c(results, facts), class = "subshrink_alternatives")
}

named_duplicates <- function(sets, source) {
  sets <- lapply(sets, function(columns) unit_labels(source)[columns + 1L])
  stats::setNames(lapply(sets, `[`, -1), vapply(sets, `[`, "", 1))
}

is_by_size <- function(x) !inherits(x$source, "subshrink")

# For each model, what it selects, with a group named once.
listed_terms <- function(x) {
  labels <- unit_labels(x$source)
  lapply(x$supports, function(support) unique(labels[support]))
}

#' @rdname alternatives
#' @export
`[[.subshrink_alternatives` <- function(x, i, ...) {
  if (is.character(i)) {
    return(NextMethod())
  }
  x <- upgraded(x)
  if (!is.numeric(i) || length(i) != 1 || !i %in% seq_along(x$supports)) {
    fail("Choose a model by its row, from 1 to ", length(x), ", not ", describe(i), ".")
  }
  source <- upgraded(x$source)
  if (isTRUE(x$table$is_fit[i])) {
    return(source)
  }
  k <- if (is_by_size(x)) x$table$size[i] else source$k
  model <- list(
    k = k, lam = x$lambda, support = as.list(x$supports[[i]] - 1L),
    plan = replace(x$plan, "k", k), family = x$family
  )
  better <- x$supports[seq(to = i - 1, length.out = x$table$rank[i] - 1)]
  model$plan$barred <- as.list(sort(setdiff(unlist(better), x$supports[[i]])) - 1L)
  fit <- new_fit(training_of(source), call_core("alternative", source, model))
  fit$call <- cell_call(source$call, k, x$lambda)
  fit
}

#' @rdname alternatives
#' @export
`[.subshrink_alternatives` <- function(x, i, ...) {
  if (!missing(i) && is.character(i)) {
    return(unclass(x)[i])
  }
  lapply(seq_along(x$supports)[i], function(row) x[[row]])
}

#' @rdname alternatives
#' @export
length.subshrink_alternatives <- function(x) length(x$supports)

#' @rdname alternatives
#' @export
as.list.subshrink_alternatives <- function(x, ...) x[]

#' @rdname alternatives
#' @export
as.data.frame.subshrink_alternatives <- function(x,
                                                 row.names = NULL, # nolint: object_name_linter.
                                                 optional = FALSE, ...) {
  as.data.frame(upgraded(x)$table, row.names = row.names)
}

#' @rdname alternatives
#' @export
summary.subshrink_alternatives <- function(object, ...) {
  refuse_dots(...)
  as.data.frame(object)
}

#' @rdname alternatives
#' @export
tidy.subshrink_alternatives <- function(x, ...) {
  refuse_slips(...)
  as_tidy(summary(x))
}
