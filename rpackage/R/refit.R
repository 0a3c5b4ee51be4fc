#' Refit the Selected Columns Without Shrinkage
#'
#' Fits the selected and kept columns with \code{\link{lm}}, \code{\link{glm}}, \code{MASS::glm.nb},
#' \code{MASS::polr}, \code{nnet::multinom} or \code{survival::coxph}, on the same rows and with the
#' same weights, offset, strata and rule for ties. Use it for diagnostics, and for tools that need
#' such an object.
#'
#' A warning says that the refit's p-values and confidence intervals are too optimistic, because the
#' same rows chose its columns. \code{\link{inference}} and \code{\link{effects.subshrink}} allow
#' for that.
#'
#' Terms that are selected whole come back as those terms, with the fit's own knots and contrasts,
#' and the refit predicts from data like the fit's. A term that is selected in part comes back as
#' columns of \code{model.matrix(object)}, which new rows must then bring; \code{groups = "terms"}
#' avoids that. An offset or strata that were given as vectors are named \code{offset} and
#' \code{stratum}. Bounds do not apply, and only \code{coxph} allows for clusters and sampling
#' weights. Rows of weight 0 are left out.
#'
#' With \code{levels = "all"}, a factor whose levels are all selected gets a reference again. With
#' \code{missing = "impute"}, the refit has the filled rows, and does not fill new ones.
#'
#' \code{polr} and \code{multinom} can stop short of the optimum, so they start from this package's
#' unshrunk fit, which needs Python. Classes that the columns separate are refused. \code{multinom}
#' sets each class against the first. A Fine-Gray refit is \code{coxph} on the rows of
#' \code{survival::finegray}, with robust standard errors, and takes no weights.
#'
#' @param object a fit from \code{\link{subshrink}}.
#' @param ... unused.
#' @returns The result of one of those functions.
#'   With multiple imputations it is a \code{"subshrink_pooled"}, whose \code{table} pools the
#'   \code{analyses} by Rubin's rules, in Python. It has
#'   \code{coef}, \code{confint} and \code{tidy}. Multinomial and \code{"mgaussian"} fits are not
#'   pooled.
#' @examplesIf subshrink:::can_fit()
#' fit <- subshrink(mpg ~ ., mtcars, k = 3, lambda = 1)
#' plain <- suppressWarnings(refit(fit))
#' cbind(shrunk = coef(fit)[names(coef(plain))], unshrunk = coef(plain))
#' @export
#' @rawNamespace S3method(lme4::refit, subshrink, refit.subshrink)
#' @rawNamespace S3method(marginaleffects::refit, subshrink, refit.subshrink)
refit.subshrink <- function(object, ...) {
  refuse_dots(...)
  object <- upgraded(object)
  if (!is.null(object[["imputations"]])) {
    if (can(object, "matrix")) {
      fail(
        "refit() does not pool imputations for family = ", quoted(object$family), ". For unshrunk ",
        "coefficients, fit the selected columns with penalty = \"none\"."
      )
    }
    return(pooled_refit(object))
  }
  model <- refit_model(object)
  home <- environment(model$formula)
  # The call holds the rows, for update() and the like. In an environment they print in a word.
  arguments <- list(
    formula = model$formula, data = call("$", home, quote(.rows)), weights = model$symbols$weights,
    contrasts = if (!can(object, "survival")) model$contrasts
  )
  home$.rows <- model$rows
  result <- if (can(object, "classes")) {
    refit_classes(object, model, Filter(length, arguments))
  } else {
    refit_by_call(object, model, arguments)
  }
  warn(refit_warning(object))
  result
}

refit_by_call <- function(object, model, arguments) {
  home <- environment(model$formula)
  run <- function(...) {
    call <- family_of(object)$refit(object, Filter(length, c(arguments, ...)), model$symbols)
    result <- eval(call, home)
    result$call[[1]] <- call[[1]]
    result
  }
  seen <- new.env()
  muffle <- function(condition) {
    seen$warning <- TRUE
    invokeRestart("muffleWarning")
  }
  result <- tryCatch(withCallingHandlers(run(), warning = muffle), error = function(error) NULL)
  has_failed <- is.null(result) || isFALSE(result$converged)
  if (has_failed || isTRUE(seen$warning)) { # the second attempt gives the warnings that still hold
    start <- if (has_failed) refit_start(object, home)
    result <- run(start)
  }
  result
}

# glm() never shortens a step that is too long. Where it fails, it starts at the core's solution.
refit_start <- function(fit, home) {
  if (is_least_squares(fit) || !can(fit, "intercept")) {
    return(NULL)
  }
  if (fit$lambda > 0 || !is.null(fit$constraints)) {
    fit <- unshrunk(fit)
  }
  home$.rows$.start <- unname(fit$linear.predictors[weights_or_ones(fit) > 0])
  is_estimated <- fit$family == "negative_binomial" && is.null(fit$theta)
  list(etastart = quote(.start), init.theta = if (is_estimated) 1 / fit$likelihood$dispersion)
}

# The core's fit of the same columns, with no penalty and no constraints.
unshrunk <- function(fit) {
  fit["constraints"] <- list(NULL)
  cell <- list(k = fit$k, lam = 0, support = as.list(fit$support - 1L))
  new_fit(training_of(fit), call_core("cell", fit, cell))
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

refit_tweedie <- function(fit, arguments, symbols) {
  home <- environment(arguments$formula)
  home$.family <- glm_family(fit)
  refit_glm(call("$", home, quote(.family)))(fit, arguments, symbols)
}

refit_coxph <- function(fit, arguments, symbols) {
  arguments$cluster <- symbols$cluster
  arguments$robust <- if (identical(fit[["weight_type"]], "sampling")) TRUE
  as.call(c(quote(survival::coxph), arguments, ties = fit$ties, model = TRUE))
}

require_package <- function(name, what = "This refit") {
  if (!requireNamespace(name, quietly = TRUE)) {
    fail(what, " needs the package ", name, ". Run install.packages(\"", name, "\").")
  }
}

refit_warning <- function(fit) {
  is_cox <- can(fit, "survival")
  paste(collapse = " ", c(
    "The refit's p-values and confidence intervals are too optimistic, because the same rows chose",
    "its columns.", if (!can(fit, "matrix")) "For valid ones, use inference() or effects().",
    if (identical(fit[["weight_type"]], "sampling") && !is_cox) {
      "Its standard errors ignore that the weights are sampling weights: see sandwich::vcovHC()."
    } else if (!is.null(fit$weights) && !is_cox && !can(fit, "classes")) {
      "Its degrees of freedom count rows, and not the sum of the weights."
    },
    if (!is.null(fit[["cluster"]]) && !is_cox) "Its standard errors ignore the clusters.",
    if (length(fit$constraints$bounds) > 0) "The bounds do not apply to it."
  ))
}
