#' A Fit Term by Term
#'
#' Gives a row for each term in the model, so that a factor or a spline reads as one thing. For a
#' fit from a matrix, a term is a column or a group. It needs no Python.
#'
#' @param object a fit from \code{\link{subshrink}}.
#' @returns A data frame with these columns:
#'   \describe{
#'   \item{term}{the term's label.}
#'   \item{columns}{a list, with the names of the term's columns that are in the model.}
#'   \item{share}{\eqn{cov(f, \eta) / var(\eta)} over the training rows, where \eqn{\eta = X\beta}
#'     and \eqn{f} is the term's part of it. The shares sum to 1, and one is negative if its term
#'     works against the rest. With classes or several responses, \eqn{cov} and \eqn{var} are
#'     summed over them.}
#'   \item{rows}{the rows behind the term's rarest indicator, or all rows if it has none. Weights
#'     count as for \code{min_count}.}
#'   \item{kept}{whether the term is always in.}
#'   }
#' @examplesIf subshrink:::can_fit()
#' fit <- subshrink(mpg ~ poly(wt, 2) + factor(cyl) + hp, mtcars, groups = "terms", k = 2, seed = 1)
#' term_table(fit)
#' @export
term_table <- function(object) {
  if (!inherits(object, "subshrink")) {
    fail("object must be a fit from subshrink(). For one model of a path, use at() first.")
  }
  object <- upgraded(object)
  model <- fit_model(object)
  labels <- column_terms(object)
  if (is.null(object$design) && !is.null(object$groups)) {
    joined <- object$groups %in% object$groups[duplicated(object$groups)]
    labels[joined] <- object$groups[joined]
  }
  labels <- labels[model$support]
  places <- unname(split(seq_along(labels), factor(labels, unique(labels))))
  used <- prior_weights(object) > 0
  x <- as.matrix(object$x[used, model$support, drop = FALSE])
  weights <- prior_weights(object)[used]
  is_centred <- object$intercept || !can(object, "intercept")
  strata <- if (is.null(object$strata)) rep(1, nrow(x)) else object$strata[used]
  centred <- if (is_centred) about_mean(x, weights, strata) else x
  shares <- column_shares(centred, model$values, weights)
  rows <- pmin(rarer_rows(x, weights), round(max(nrow(x), sum(weights))))
  table <- data.frame(term = unique(labels))
  table$columns <- lapply(places, function(own) object$selected[own])
  table$share <- vapply(places, function(own) sum(shares[own]), 0)
  table$rows <- vapply(places, function(own) floor(min(rows[own])), 0)
  table$kept <- vapply(places, function(own) any(model$support[own] %in% object$keep), NA)
  table
}

about_mean <- function(x, weights, strata) {
  strata <- match(strata, unique(strata))
  x - (rowsum(weights * x, strata) / as.vector(rowsum(weights, strata)))[strata, , drop = FALSE]
}

column_shares <- function(x, values, weights) {
  products <- rowSums(values * crossprod(x, weights * (x %*% values)))
  products / sum(products)
}

# For each column that has just two values, the rows with the rarer. For any other, Inf.
rarer_rows <- function(x, weights) {
  vapply(seq_len(ncol(x)), function(j) {
    counts <- rowsum(pmax(weights, 1), x[, j])
    if (length(counts) == 2) min(counts) else Inf
  }, 0)
}
