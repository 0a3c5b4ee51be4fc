#' The Engine for tidymodels
#'
#' With this package loaded, \pkg{parsnip}'s \code{linear_reg()}, \code{logistic_reg()},
#' \code{multinom_reg()}, \code{poisson_reg()} and \code{proportional_hazards()} have the engine
#' \code{"subshrink"}. \pkg{parsnip} calls \code{subshrink_engine()}; you need not.
#'
#' The model's \code{penalty} is \code{lambda}. \code{k}, \code{penalty_type} and any other option
#' of \code{\link{subshrink}} go in \code{set_engine()}. \code{penalty}, \code{k} and
#' \code{penalty_type} may be marked with \code{tune()}. Whichever of \code{penalty} and \code{k} is
#' left out is tuned by \code{subshrink} itself, within each fit.
#'
#' \code{linear_reg()} takes several responses, as in \code{cbind(a, b) ~ .}. For grades, give
#' \code{multinom_reg()}'s engine \code{family = "ordinal"}.
#'
#' Factors reach the engine whole, so \code{groups = "terms"} and \code{keep} work with their names.
#' Case weights count repeats of a row, so their scale matters.
#'
#' Predictions have the types \code{"numeric"} and \code{"pred_int"} for numbers and counts, and
#' \code{"class"} and \code{"prob"} for classes. As with \code{\link{glm}}, the coefficients of
#' \code{logistic_reg()} are for the odds of the second level. \code{"raw"} gives the result of
#' \code{\link{predict.subshrink}}.
#'
#' For survival the types are \code{"survival"}, at each \code{eval_time}; \code{"time"}, the mean
#' survival time up to the end of follow-up; and \code{"linear_pred"}, which is minus the log of the
#' relative risk unless \code{increasing = FALSE}.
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
    fail("penalty is the weight lambda, and goes in linear_reg() or another model. ", kinds)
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
  if (identical(options[["family"]], "gaussian")) {
    is_several <- NCOL(eval(formula[[2]], data, environment(formula))) > 1
    options$family <- if (is_several) "mgaussian" else "gaussian"
  }
  if (!is.null(weights)) {
    environment(formula) <- list2env(list(.case_weights = weights), parent = environment(formula))
    options$weights <- quote(.case_weights)
  }
  eval(as.call(c(quote(subshrink), formula, quote(data), penalty = penalty_type, options)))
}

# For each of parsnip's models: its mode, our family, the range of log10(lambda) to tune over, and
# how each type of prediction is made. "raw" is added to all.
engine_table <- function() {
  numeric <- prediction(NULL, type = "response")
  pred_int <- prediction(interval_table, interval = "prediction", level = quote(level))
  list(
    linear_reg = list(
      mode = "regression", family = "gaussian", log_lambdas = c(-2, 2),
      predictions = list(numeric = numeric, pred_int = pred_int)
    ),
    logistic_reg = list(
      mode = "classification", family = "binomial", log_lambdas = c(-2, 1),
      predictions = list(
        class = prediction(likelier_class, type = "response"),
        prob = prediction(class_probabilities, type = "response")
      )
    ),
    multinom_reg = list(
      mode = "classification", family = "multinomial", log_lambdas = c(-2, 1),
      predictions = list(
        class = prediction(NULL, type = "class"),
        prob = prediction(class_probabilities, type = "response")
      )
    ),
    poisson_reg = list(
      mode = "regression", family = "poisson", log_lambdas = c(-2, 2),
      predictions = list(numeric = numeric, pred_int = pred_int)
    ),
    proportional_hazards = list(
      mode = "censored regression", family = "cox", log_lambdas = c(-2, 1),
      predictions = list(
        time = own_prediction(mean_survival_times),
        survival = own_prediction(survival_tables,
          times = quote(eval_time), interval = quote(interval)
        ),
        linear_pred = prediction(NULL)
      )
    )
  )
}

# parsnip itself defines every model, so this need not wait for poissonreg or censored.
register_engines <- function() {
  engines <- engine_table()
  for (model in intersect(names(engines), parsnip::get_from_env("models"))) {
    if (!"subshrink" %in% parsnip::get_from_env(model)$engine) {
      do.call(register_engine, c(model, engines[[model]]))
    }
  }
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
  predictions$raw <- prediction(NULL)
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

# parsnip calls only exported functions. So it is asked to list the arguments, and `make` is called
# as the step that follows.
own_prediction <- function(make, ...) {
  post <- function(arguments, object) do.call(make, unname(arguments))
  replace(prediction(post, ...), "func", list(c(fun = "list")))
}

interval_table <- function(values, object) {
  as_tidy(data.frame(.pred_lower = values[, "lwr"], .pred_upper = values[, "upr"]))
}

likelier_class <- function(chance, object) object$fit$classes[1 + (chance >= 0.5)]

# A column for each level of the outcome, with 0 for one that no training row had.
class_probabilities <- function(chance, object) {
  columns <- if (is.matrix(chance)) chance else cbind(1 - chance, chance)
  places <- match(object$lvl, object$fit$classes, nomatch = ncol(columns) + 1)
  columns <- cbind(columns, 0 * columns[, 1])[, places, drop = FALSE]
  as_tidy(stats::setNames(as.data.frame(columns), object$lvl))
}

# As censored has it: the area under each row's survival curve, up to the end of follow-up.
mean_survival_times <- function(fit, newdata) {
  hazards <- fit$likelihood$baseline
  starts <- sort(unique(c(0, unlist(lapply(hazards, `[[`, "times")))))
  widths <- diff(c(starts, max(vapply(hazards, `[[`, 0, "last_time"))))
  # Strata share one end, so that their rows can be compared. The user asked for no later time.
  chances <- withCallingHandlers(predict_survival(fit, newdata, starts), warning = function(w) {
    if (startsWith(conditionMessage(w), "Follow-up ended")) invokeRestart("muffleWarning")
  })
  as.vector(chances %*% widths)
}

survival_tables <- function(fit, newdata, times, interval) {
  if (!identical(interval, "none")) {
    fail("There is no confidence interval for survival, which selection and shrinkage bias.")
  }
  chances <- unname(predict_survival(fit, newdata, times))
  tables <- lapply(seq_len(nrow(chances)), function(i) {
    as_tidy(list2DF(list(.eval_time = times, .pred_survival = chances[i, ])))
  })
  as_tidy(list2DF(list(.pred = tables)))
}

# In tidymodels a linear predictor rises with the time to the event, so a Cox model's changes sign.
#' @rawNamespace S3method(parsnip::predict_linear_pred, "_subshrink")
predict_linear_pred._subshrink <- function(object, new_data, ..., # nolint: object_name_linter.
                                           increasing = TRUE) {
  if (check_flag(increasing, "increasing")) -NextMethod() else NextMethod()
}
