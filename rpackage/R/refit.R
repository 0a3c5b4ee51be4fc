#' Refit the Selected Columns Without Shrinkage
#'
#' Fits the selected and kept columns with \code{\link{lm}}, \code{\link{glm}}, \code{MASS::glm.nb}
#' or \code{survival::coxph}, on the same rows and with the same weights, offset, strata and rule
#' for ties. Use it for diagnostics, and for tools that need such an object. It needs no Python.
#'
#' A warning says that the refit's p-values and confidence intervals are too optimistic, because the
#' same rows chose its columns. \code{\link{inference}} and \code{\link{effects.subshrink}} allow
#' for that.
#'
#' The refit's variables are columns of the model matrix, since a factor may be selected in part.
#' To predict from it, give it \code{as.data.frame(model.matrix(object, new))}, with a column
#' \code{offset} or \code{stratum} if it has one. Bounds do not apply to it, and only \code{coxph}
#' allows for clusters. Rows of weight 0 are left out.
#'
#' @param object a fit from \code{\link{subshrink}}.
#' @param ... unused.
#' @returns An object of class \code{"lm"}, \code{"glm"}, \code{"negbin"} or \code{"coxph"}.
#' @examplesIf subshrink:::can_fit()
#' fit <- subshrink(mpg ~ ., mtcars, k = 3, lambda = 1)
#' plain <- suppressWarnings(refit(fit))
#' cbind(shrunk = coef(fit)[names(coef(plain))], unshrunk = coef(plain))
#' @export
refit.subshrink <- function(object, ...) {
  refuse_dots(...)
  object <- upgraded(object)
  data <- refit_data(object)
  scope <- new.env(parent = baseenv())
  scope$offset <- stats::offset
  # The call holds the rows, for update() and the like. As an environment they print in a word.
  arguments <- list(
    formula = refit_formula(object, data$symbols, scope),
    data = list2env(data$values, parent = scope), weights = data$symbols$weights
  )
  call <- family_of(object)$refit(object, Filter(Negate(is.null), arguments), data$symbols)
  result <- eval(call, scope)
  result$call[[1]] <- call[[1]]
  warn(refit_warning(object))
  result
}

# The `values` of the refit's variables, and for each role its `symbols`. A name only ever becomes
# a symbol, and is never parsed.
refit_data <- function(fit) {
  rows <- which(weights_or_ones(fit) > 0)
  x <- as.matrix(fit$x[rows, fit$support, drop = FALSE])
  names <- if (is.null(fit$design)) fit$selected else unquoted(fit$selected)
  names <- sub("^([.]|[.]{3}|[.]{2}[0-9]+)$", "\\1_", names) # these mean something in a formula
  columns <- stats::setNames(lapply(seq_along(names), function(j) unname(x[, j])), names)
  y <- if (is.matrix(fit$y)) as.list(as.data.frame(fit$y)) else list(fit$y)
  if (!is.matrix(fit$y)) {
    names(y) <- response_name(fit)
  }
  parts <- list(
    offset = list(offset = fit$offset), weights = list(weight = fit$weights),
    strata = list(stratum = fit$strata), cluster = list(cluster = fit[["cluster"]])
  )
  parts <- c(list(y = y), Filter(function(part) !is.null(part[[1]]), parts))
  parts <- lapply(parts, lapply, function(values) stats::setNames(values[rows], rownames(x)))
  parts <- c(list(x = columns), parts)
  values <- do.call(c, unname(parts))
  names(values) <- make.unique(names(values))
  roles <- factor(rep(names(parts), lengths(parts)), names(parts))
  symbols <- split(lapply(names(values), as.name), roles)
  single <- setdiff(names(symbols), c("x", "y"))
  symbols[single] <- lapply(symbols[single], `[[`, 1)
  list(values = values, symbols = symbols)
}

refit_formula <- function(fit, symbols, scope) {
  response <- if (is.matrix(fit$y)) as.call(c(quote(cbind), symbols$y)) else symbols$y[[1]]
  if (can(fit, "survival")) {
    require_package("survival")
    list2env(list(Surv = survival::Surv, strata = survival::strata), scope)
    response[[1]] <- quote(Surv)
  }
  terms <- c(
    if (!fit$intercept && can(fit, "intercept")) 0 else if (length(symbols$x) == 0) 1,
    symbols$x,
    if (!is.null(symbols$offset)) call("offset", symbols$offset),
    if (!is.null(symbols$strata)) call("strata", symbols$strata)
  )
  eval(call("~", response, Reduce(function(sum, term) call("+", sum, term), terms)), scope)
}

# Each family's `refit` gives a call, from the arguments that all share.
refit_lm <- function(fit, arguments, symbols) as.call(c(quote(stats::lm), arguments))

refit_glm <- function(family) {
  function(fit, arguments, symbols) as.call(c(quote(stats::glm), arguments, family = family))
}

refit_negative_binomial <- function(fit, arguments, symbols) {
  require_package("MASS")
  if (is.null(fit$theta)) {
    return(as.call(c(quote(MASS::glm.nb), arguments)))
  }
  refit_glm(bquote(MASS::negative.binomial(.(fit$theta))))(fit, arguments, symbols)
}

refit_coxph <- function(fit, arguments, symbols) {
  arguments$cluster <- symbols$cluster
  as.call(c(quote(survival::coxph), arguments, ties = fit$ties, model = TRUE))
}

require_package <- function(name) {
  if (!requireNamespace(name, quietly = TRUE)) {
    fail("This refit needs the package ", name, ". Run install.packages(\"", name, "\").")
  }
}

refit_warning <- function(fit) {
  is_cox <- can(fit, "survival")
  paste(collapse = " ", c(
    "The refit's p-values and confidence intervals are too optimistic, because the same rows chose",
    "its columns. For valid ones, use inference() or effects().",
    if (!is.null(fit$weights) && !is_cox) {
      "Its degrees of freedom count rows, and not the sum of the weights."
    },
    if (!is.null(fit[["cluster"]]) && !is_cox) "Its standard errors ignore the clusters.",
    if (length(fit$constraints$bounds) > 0) "The bounds do not apply to it."
  ))
}
