#' What Else Works as for glm
#'
#' A fit answers these as a \code{\link{glm}} or a \code{coxph} does.
#'
#' Other methods of those classes assume that the columns were chosen in advance and not shrunk, and
#' are refused: \code{anova}, \code{vcov}, \code{confint}, \code{drop1}, \code{hatvalues},
#' \code{simulate} and the like. Call them on \code{\link[=refit.subshrink]{refit(object)}}.
#'
#' @param object,x,fit a fit from \code{\link{subshrink}}.
#' @param type only \code{"prior"}.
#' @param scale,k as in \code{\link{extractAIC}}.
#' @param ... unused.
#' @returns \code{df.residual} counts the nonzero coefficients, with no allowance for shrinkage or
#'   selection. \code{weights} gives the prior weights, with a binomial's trials. \code{terms} has
#'   every candidate term, and \code{variable.names} and \code{labels} the columns and terms that
#'   are in the model.
#' @examplesIf subshrink:::can_fit()
#' fit <- subshrink(breaks ~ wool + tension, warpbreaks, family = poisson, k = 2, lambda = 0)
#' sum(residuals(fit, "pearson")^2) / df.residual(fit)
#' @name glm-methods
#' @importFrom stats df.residual weights family terms extractAIC case.names variable.names
#' @export
df.residual.subshrink <- function(object, ...) {
  object <- upgraded(object)
  if (can(object, "classes")) {
    return(nobs(object) - object$likelihood$df)
  }
  nobs(object) - sum(is_nonzero(fit_model(object))) - object$intercept
}

#' @rdname glm-methods
#' @export
weights.subshrink <- function(object, type = "prior", ...) {
  object <- upgraded(object)
  chosen_type(type, "prior", object)
  names <- if (!is.null(object$likelihood)) rownames(object$x) # lm() gives none
  stats::naresid(object$na.action, stats::setNames(prior_weights(object), names))
}

#' @rdname glm-methods
#' @export
family.subshrink <- function(object, ...) {
  object <- upgraded(object)
  if (is.null(family <- glm_family(object))) {
    fail("family = ", quoted(object$family), " has no family object. Its name is object$family.")
  }
  family
}

#' @rdname glm-methods
#' @export
terms.subshrink <- function(x, ...) {
  x <- upgraded(x)
  if (length(x$design$blocks) == 0 && !is.null(x$design)) {
    return(x$design$terms)
  }
  stats::terms(formula(x), data = model.frame(x))
}

#' @rdname glm-methods
#' @export
extractAIC.subshrink <- function(fit, scale = 0, k = 2, ...) {
  likelihood <- logLik(fit)
  c(attr(likelihood, "df"), stats::AIC(likelihood, k = k))
}

#' @rdname glm-methods
#' @export
case.names.subshrink <- function(object, ...) row_names(upgraded(object)$x)

#' @rdname glm-methods
#' @export
variable.names.subshrink <- function(object, ...) {
  object <- upgraded(object)
  c(if (object$intercept) "(Intercept)", object$selected)
}

#' @rdname glm-methods
#' @export
labels.subshrink <- function(object, ...) term_table(object)$term

classical_methods <- list(
  stats = c(
    "add1", "alias", "anova", "confint", "cooks.distance", "dfbeta", "dfbetas", "drop1",
    "dummy.coef", "hatvalues", "influence", "profile", "proj", "rstandard", "rstudent", "simulate",
    "vcov"
  ),
  base = c("kappa", "qr"),
  survival = c("concordance", "survfit")
)

# Without these, a default method would give NULL, a wrong number or an obscure error.
register_refusals <- function(package) {
  lapply(classical_methods[[package]], function(name) {
    refuse <- function(...) {
      fail(
        name, "() is for a model whose columns were chosen in advance and are not shrunk. Call it ",
        "on refit(fit), or use effects(), inference() or assess(), which allow for the selection."
      )
    }
    registerS3method(name, "subshrink", refuse, asNamespace(package))
  })
}
