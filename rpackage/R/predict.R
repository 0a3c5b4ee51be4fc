#' Methods for a Fit
#'
#' Predict from, inspect and refit the result of \code{\link{subshrink}}. Only \code{update},
#' prediction intervals and another \code{k}, \code{lambda} or \code{rule} need Python.
#'
#' \code{update} keeps the fit's seed, and so its folds. To draw new ones, give \code{seed = NULL}.
#' As for \code{\link{lm}}, it evaluates the other arguments of the call again, the data among them.
#'
#' \code{poly()}, \code{scale()} and splines apply to new rows what they learnt from the training
#' rows, and so do summaries inside a term, as in \code{I(x - mean(x))}. Dates and durations are
#' converted to the class, unit and time zone of the training rows. For a model of days, a time
#' counts as its calendar day. A missing value in a selected column gives \code{NA}, unless
#' the fit has \code{missing = "impute"}.
#'
#' The summary has no p-values, because the usual ones are wrong after selection. For the same
#' reason \code{sigma()} is an error. See \code{\link{inference}}.
#'
#' The summary counts the rows behind each selected indicator, and says how the fit was tuned and
#' whether \code{k} or \code{lambda} is at the edge of those tried. For families other than the
#' Gaussian it adds the odds, rate, mean or hazard ratios; the events or the total count; the
#' deviance and the log-likelihood, or for Cox the log partial likelihood; the dispersion, if there
#' is one; and the held-out AUC or concordance. It names columns that separate the rows, and points
#' to the negative binomial when a Poisson deviance is far above its degrees of freedom.
#'
#' Prediction intervals are conformal. Their width comes from each training row's error under a
#' model that was tuned, selected and fitted without it. For least squares it is the same for every
#' new row. For counts and for gamma and Tweedie amounts it grows with the mean, no bound
#' is below 0, and bounds on counts are whole numbers. Classes, grades, survival and several
#' responses have none. Intervals assume that new rows are like the training rows, and cover on
#' average over rows. The first call takes a few fits' time. With fewer than
#' \code{level / (1 - level)} rows, they rule nothing out.
#'
#' @param object,x a fit or, to print, its summary.
#' @param newdata new rows, by default the training rows. For a fit from a formula, a data frame
#'   or a list with the variables behind the selected columns. For a fit from a matrix, columns are
#'   matched by name if both have names, and otherwise by position.
#' @param type for \code{predict}, \code{"link"}, the linear predictor, which is the default; or
#'   \code{"response"}, the probability, the mean or the relative risk. A Cox fit also takes
#'   \code{"lp"} and \code{"risk"}. \code{"terms"} gives a column for each term in the model,
#'   centred as for \code{glm}. For \code{residuals}, \code{"deviance"}, \code{"pearson"},
#'   \code{"working"} or \code{"response"}, and for a Cox fit \code{"martingale"} or
#'   \code{"deviance"}. The default is that of \code{lm}, \code{glm} or \code{coxph}.
#'
#'   For classes and grades, \code{"response"} or \code{"probs"} gives each one's probability, and
#'   \code{"class"} the likeliest. The \code{"link"} of grades leaves out the thresholds. Residuals
#'   are \code{"response"}, which is 1 or 0 less each probability, or \code{"deviance"}.
#' @param reference for a Cox fit, what the risk is relative to: a row of \code{"zero"}s, the
#'   average training row (\code{"sample"}), or that of the row's stratum (\code{"strata"}).
#' @param interval,level \code{"prediction"} adds bounds that hold a share \code{level} of new
#'   responses. All three columns are then on the scale of the response.
#' @param newoffset the offset of the new rows, for a fit from a matrix with an offset.
#' @param unseen what a level that the training rows lack gives: \code{"raise"}, an error;
#'   \code{"nan"}, \code{NA} for its row; or \code{"reference"}, no effect of its own, as all of its
#'   factor's columns are 0. A new stratum has no reference.
#' @param k,lambda,rule another model from the same tuning, as in \code{\link{at}}. Several values
#'   of \code{k} or \code{lambda} give a matrix with a column for each model.
#' @param formula.,evaluate as in \code{\link{update}}.
#' @param digits the number of significant digits.
#' @param ... for \code{update}, the arguments to change. Otherwise unused.
#' @returns \code{predict}, \code{fitted} and \code{residuals} give a vector with a value for each
#'   row, padded as \code{na.action} asks. With an interval, \code{predict} gives a matrix with the
#'   columns \code{fit}, \code{lwr} and \code{upr}. \code{coef} gives a named vector over every
#'   column, with \code{(Intercept)} first and zero for columns that are not selected.
#'   \code{summary} gives a list whose \code{coefficients} are the nonzero estimates, in the data's
#'   units and standardized. \code{nobs} gives the number of rows, or the sum of their weights.
#'   \code{fitted} is on the scale of the response. \code{logLik}, and so \code{AIC} and \code{BIC},
#'   count the nonzero coefficients, with no allowance for shrinkage or selection. The n of
#'   \code{BIC} is the number of observations, trials or, for Cox, events. The \code{k} of
#'   \code{\link{AIC}} is its penalty for each parameter, and not a size. \code{deviance} is the
#'   residual sum of squares or the deviance, and for Cox \eqn{-2} times the log partial likelihood.
#'   \code{formula} and \code{update} give what they do for \code{\link{lm}}.
#'
#'   Where there is a value for each class or response, a vector becomes a matrix with a column for
#'   each, and several models give an array whose last dimension is the model.
#' @examplesIf subshrink:::can_fit()
#' set.seed(1)
#' fit <- subshrink(mpg ~ poly(wt, 2) + factor(cyl) + hp + qsec, mtcars)
#' coef(fit)
#' predict(fit, data.frame(wt = 3, cyl = 6, hp = 120, qsec = 18))
#' predict(fit, head(mtcars), interval = "prediction", level = 0.9)
#' summary(update(fit, . ~ . - qsec, k = 2))
#' @order 1
#' @export
predict.subshrink <- function(object, newdata = NULL, type = NULL, ..., interval = "none",
                              level = 0.95, newoffset = NULL, unseen = "raise", k = NULL,
                              lambda = NULL, rule = NULL, reference = "zero") {
  refuse_dots(...)
  object <- upgraded(object)
  if (identical(type, "terms")) {
    if (!missing(interval) || !missing(reference) || length(k) > 1 || length(lambda) > 1) {
      fail("type = \"terms\" is for one model, and takes no interval and no reference.")
    }
    require_vector(object, "type = \"terms\"")
    by_term <- function(fit, newdata) predict_terms(fit, newdata, unseen)
    return(over_imputations(fits_at(object, k, lambda, rule)[[1]], newdata, by_term))
  }
  check_fraction(level, "level")
  wanted <- c(FALSE, TRUE)[pmatch(scalars(interval = interval)$interval, c("none", "prediction"))]
  if (!isTRUE(wanted) && !isFALSE(wanted)) {
    fail(
      "interval must be \"none\" or \"prediction\". There is no confidence interval for the ",
      "mean, which selection and shrinkage bias."
    )
  }
  if (wanted && !is.null(outputs_of(object))) {
    fail("A prediction interval is not available for family = ", quoted(object$family), ".")
  }
  type <- if (wanted && is.null(type)) "response" else type
  scale <- scale_of(object, type)
  if (wanted && !identical(scale, family_of(object)$mean)) {
    fail("A prediction interval is on the scale of the response. Use type = \"response\".")
  }
  if (wanted && (length(k) > 1 || length(lambda) > 1)) {
    fail("A prediction interval is for one model. Give a single k and a single lambda.")
  }
  fits <- fits_at(object, k, lambda, rule)
  values <- over_imputations(object, newdata, function(object, newdata) {
    models <- lapply(fits, fit_model)
    values <- predict_models(object, models, newdata, newoffset, unseen)
    values <- values - origins_of(fits, reference, newdata, unseen, NROW(values))
    on_scale(values, object, models, type)
  })
  if (wanted) with_bounds(values, fits[[1]], level) else as_type(values, object, type)
}

#' Methods for a Path
#'
#' Take models from the result of \code{\link{subshrink_path}}.
#'
#' A model on the grid is read from the path. Any other is solved, never interpolated, and that
#' needs Python. So do the residuals of a Cox path, and the measures in \code{summary}.
#' \code{\link{at}} gives one model as a fit.
#'
#' @param object,x a path.
#' @param k one or more sizes, by default all of the path's.
#' @param lambda one or more weights of the penalty. It may be left out if the path has only one,
#'   and in \code{summary}, which then covers them all.
#' @param newdata,type,newoffset,unseen,formula.,evaluate,digits,... as for
#'   \link[=predict.subshrink]{a fit}.
#' @returns \code{predict}, \code{coef}, \code{fitted} and \code{residuals} give a vector for one
#'   model, and a matrix with a column for each of several. Classes and responses add a dimension,
#'   as for a fit. \code{summary} gives a data frame with a row for each model: its objective, the
#'   names of its columns, and its measures of fit. Those are
#'   \code{df}, \code{rss}, \code{adj.r.squared}, \code{cp} and \code{bic}, or for families other
#'   than the Gaussian \code{df}, \code{deviance} and \code{bic}. \code{df} is the effective degrees
#'   of freedom, which allow for shrinkage but not for the search. Without shrinkage the measures
#'   are those of \code{leaps::regsubsets}, whose BIC differs by a constant.
#' @examplesIf subshrink:::can_fit()
#' path <- subshrink_path(mpg ~ ., mtcars, k_max = 4, lambdas = c(10, 3, 1))
#' coef(path, lambda = 3)
#' predict(path, head(mtcars), k = 2, lambda = c(3, 2))
#' summary(path, lambda = 1)
#' @order 1
#' @export
predict.subshrink_path <- function(object, newdata = NULL, k = NULL, lambda = NULL, ...,
                                   type = NULL, newoffset = NULL, unseen = "raise") {
  refuse_dots(...)
  object <- upgraded(object)
  models <- path_models(object, k, lambda)
  values <- over_imputations(object, newdata, function(object, newdata) {
    on_scale(predict_models(object, models, newdata, newoffset, unseen), object, models, type)
  })
  as_type(values, object, type)
}

# From the linear predictors of `models`, side by side. Each model has thresholds of its own.
on_scale <- function(etas, object, models, type) {
  if (!can(object, "classes")) {
    return(scale_of(object, type)(etas))
  }
  etas <- if (length(models) == 1) list(etas) else asplit(etas, length(dim(etas)))
  scale <- function(model, eta) scale_of(object, type, thresholds = model$thresholds)(eta)
  side_by_side(Map(scale, models, etas))
}

# For each fit and each of `n` rows, the linear predictor of the row that it is compared with.
origins_of <- function(fits, reference, newdata, unseen, n) {
  reference <- chosen_type(reference, c("zero", "sample", "strata"), fits[[1]], "reference")
  if (reference == "zero") {
    return(0)
  }
  require_ability(fits[[1]], "survival", "reference")
  unlist(lapply(fits, function(fit) {
    weights <- weights_or_ones(fit)
    if (reference == "sample" || is.null(fit$strata)) {
      return(rep(stats::weighted.mean(fit$linear.predictors, weights), n))
    }
    means <- rowsum(weights * fit$linear.predictors, fit$strata) / rowsum(weights, fit$strata)
    means[with_unseen(unseen, stratum_numbers(fit, newdata, NULL, n))]
  }), use.names = FALSE)
}

# As predict.lm() gives them: each term about its mean, with what that takes off as the constant.
predict_terms <- function(fit, newdata, unseen) {
  model <- fit_model(fit)
  labels <- column_terms(fit)[model$support]
  by_term <- outer(labels, stats::setNames(nm = unique(labels)), "==") * model$values
  is_centred <- fit$intercept || !can(fit, "intercept")
  means <- is_centred * colMeans(as.matrix(fit$x[, model$support, drop = FALSE] %*% by_term))
  fit["offset"] <- list(NULL)
  x <- with_unseen(unseen, new_rows(fit, newdata, model$support, NULL))$x
  values <- sweep(as.matrix(x %*% by_term), 2, means)
  values <- if (is.null(newdata)) stats::napredict(fit$na.action, values) else values
  structure(values, constant = sum(model$constant, means))
}

predict_models <- function(object, models, newdata, newoffset, unseen) {
  columns <- unique(unlist(lapply(models, `[[`, "support"), use.names = FALSE))
  rows <- with_unseen(unseen, new_rows(object, newdata, columns, newoffset))
  side_by_side(lapply(models, function(model) {
    x <- rows$x[, match(model$support, columns), drop = FALSE]
    eta <- linear_predictor(model, x, rows$offset)
    if (is.null(newdata)) stats::napredict(object$na.action, eta) else eta
  }))
}
