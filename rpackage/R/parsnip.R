#' The Engine for tidymodels
#'
#' With this package loaded, \code{parsnip::linear_reg()} and \code{parsnip::logistic_reg()} have
#' the engine \code{"subshrink"}. \pkg{parsnip} calls \code{subshrink_engine()}; you need not.
#'
#' The model's \code{penalty} is \code{lambda}. \code{k}, \code{penalty_type} and any other option
#' of \code{\link{subshrink}} go in \code{set_engine()}. \code{penalty}, \code{k} and
#' \code{penalty_type} may be marked with \code{tune()}. Whichever of \code{penalty} and \code{k} is
#' left out is tuned by \code{subshrink} itself, within each fit.
#'
#' Factors reach the engine whole, so \code{groups = "terms"} and \code{keep} work with their names.
#' Case weights count repeats of a row, so their scale matters.
#'
#' Predictions have the types \code{"numeric"} and \code{"pred_int"}, or \code{"class"} and
#' \code{"prob"}. \code{"raw"} gives the result of \code{\link{predict.subshrink}}. As with
#' \code{\link{glm}}, the coefficients are for the odds of the second level of the outcome.
#'
#' @param formula,data,weights the model, the rows and their case weights.
#' @param ... options of \code{\link{subshrink}}.
#' @param penalty_type the \code{penalty} of \code{\link{subshrink}}: \code{"l2"}, \code{"l1"},
#'   \code{"ridge"} or \code{"none"}.
#' @param mixture refused, as the penalties are not mixed.
#' @returns A fit, as from \code{\link{subshrink}}. \code{parsnip::extract_fit_engine()} gets it
#'   from a fitted model or workflow.
#' @examplesIf subshrink:::can_fit() && requireNamespace("parsnip", quietly = TRUE)
#' model <- parsnip::linear_reg(penalty = 1) |>
#'   parsnip::set_engine("subshrink", k = 3, penalty_type = "l1") |>
#'   parsnip::fit(mpg ~ ., mtcars)
#' tidy(model)
#' predict(model, head(mtcars))
#' @export
subshrink_engine <- function(formula, data, weights = NULL, ..., penalty_type = "l2",
                             mixture = NULL) {
  kinds <- 'Give set_engine() a penalty_type of "l2", "l1", "ridge" or "none".'
  if (!is.null(mixture)) {
    fail("The subshrink engine has no mixture. ", kinds)
  }
  if ("penalty" %in% ...names()) {
    fail("penalty is the weight lambda, and goes in linear_reg() or logistic_reg(). ", kinds)
  }
  if (!isTRUE(penalty_type %in% c("l2", "l1", "ridge", "none"))) {
    fail("penalty_type cannot be ", describe(penalty_type), ". ", kinds)
  }
  options <- as.list(substitute(list(...)))[-1]
  for (i in seq_along(options)) {
    if (!isTRUE(names(options)[i] %in% c("cluster", "offset", "subset"))) {
      options[i] <- list(...elt(i))
    } else if (is.call(options[[i]]) && identical(options[[i]][[1]], quote(`~`))) {
      options[[i]] <- options[[i]][[2]] # parsnip quotes it so, and it is looked up in the data
    }
  }
  if (!is.null(weights)) {
    environment(formula) <- list2env(list(.case_weights = weights), parent = environment(formula))
    options$weights <- quote(.case_weights)
  }
  eval(as.call(c(quote(subshrink), formula, quote(data), penalty = penalty_type, options)))
}

register_engines <- function() {
  if ("subshrink" %in% parsnip::get_from_env("linear_reg")$engine) {
    return()
  }
  register_engine("linear_reg", "regression", "gaussian", log_lambdas = c(-2, 2), list(
    numeric = prediction(function(values, object) unname(values), type = "response"),
    pred_int = prediction(interval_table, interval = "prediction", level = quote(level)),
    raw = prediction(NULL)
  ))
  register_engine("logistic_reg", "classification", "binomial", log_lambdas = c(-2, 1), list(
    class = prediction(likelier_class, type = "response"),
    prob = prediction(class_probabilities, type = "response"),
    raw = prediction(NULL)
  ))
}

register_engine <- function(model, mode, family, log_lambdas, predictions) {
  engine <- "subshrink"
  parsnip::set_model_engine(model, mode, engine)
  parsnip::set_dependency(model, engine, "subshrink", mode)
  parsnip::set_fit(model, mode, engine, list(
    interface = "formula", protect = c("formula", "data", "weights"),
    func = c(pkg = "subshrink", fun = "subshrink_engine"), defaults = list(family = family)
  ))
  parsnip::set_encoding(model, mode, engine, list(
    predictor_indicators = "none", compute_intercept = FALSE, remove_intercept = FALSE,
    allow_sparse_x = FALSE
  ))
  for (type in names(predictions)) {
    parsnip::set_pred(model, mode, engine, type, predictions[[type]])
  }

  argument <- function(name, original, ...) {
    parsnip::set_model_arg(model, engine, name, original, list(pkg = "dials", ...), FALSE)
  }
  argument("penalty", "lambda", fun = "penalty", range = log_lambdas)
  argument("mixture", "mixture", fun = "mixture") # or parsnip would drop it in silence
  # These are listed only for their ranges. parsnip bars every original name from set_engine(), so
  # they are given ones that nobody uses.
  argument("k", ".k", fun = "num_terms", range = c(1L, 15L))
  argument("penalty_type", ".penalty_type",
    fun = "regularization_method", values = c("l2", "l1", "ridge")
  )
}

prediction <- function(post, ...) {
  arguments <- list(object = quote(object$fit), newdata = quote(new_data), ...)
  list(pre = NULL, post = post, func = c(fun = "predict"), args = arguments)
}

interval_table <- function(values, object) {
  as_tidy(data.frame(.pred_lower = values[, "lwr"], .pred_upper = values[, "upr"]))
}

likelier_class <- function(chance, object) object$fit$classes[1 + (chance >= 0.5)]

# A column for each level of the outcome, with 0 for one that no training row had.
class_probabilities <- function(chance, object) {
  columns <- cbind(1 - chance, chance, 0 * chance)
  columns <- columns[, match(object$lvl, object$fit$classes, nomatch = 3), drop = FALSE]
  as_tidy(stats::setNames(as.data.frame(columns), object$lvl))
}
