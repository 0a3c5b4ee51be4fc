#' Survival and Risk from a Cox or Fine-Gray Model
#'
#' \code{predict_survival} gives each row's chance of being free of the event at each time, and
#' \code{predict_risk} its chance of the event by then. They need no Python. With competing
#' causes, the risk is the event's cumulative incidence, and its complement includes those who had
#' another cause first.
#'
#' Each stratum's baseline hazard is estimated from the training rows, in the way that goes with
#' the fit's rule for ties, as \code{survival::survfit} does. Past the end of follow-up a curve
#' stays level, with a warning.
#'
#' @param object a fit from \code{\link{subshrink}} with \code{family = "cox"} or
#'   \code{"fine_gray"}, or its \code{\link{average}}, which has a baseline of its own.
#' @param newdata,newoffset,unseen new rows, as in \code{\link{predict.subshrink}}. By default, the
#'   training rows. A stratum that the training rows lack counts as a new level.
#' @param times the times, by default all those at which an event occurred.
#' @param newstrata the strata of the new rows, for a fit from a matrix with strata.
#' @param ... unused.
#' @returns A matrix with a row for each row of the data and a column for each time.
#' @examplesIf subshrink:::can_fit() && requireNamespace("survival", quietly = TRUE)
#' library(survival)
#' fit <- subshrink(Surv(time, status) ~ age + karno + diagtime + prior + strata(celltype),
#'   veteran,
#'   family = "cox", k = 2, lambda = 0.1
#' )
#' predict_survival(fit, head(veteran, 3), times = c(30, 90, 180))
#' predict_risk(fit, head(veteran, 3), times = 90)
#' @export
#' @rawNamespace S3method(parsnip::predict_survival, subshrink, predict_survival)
#' @rawNamespace S3method(parsnip::predict_survival, subshrink_average, predict_survival)
predict_survival <- function(object, newdata = NULL, times = NULL, ..., newoffset = NULL,
                             newstrata = NULL, unseen = "raise") {
  refuse_dots(...)
  chances_of(function(hazard) exp(-hazard), object, newdata, times, newoffset, newstrata, unseen)
}

#' @rdname predict_survival
#' @export
predict_risk <- function(object, newdata = NULL, times = NULL, ..., newoffset = NULL,
                         newstrata = NULL, unseen = "raise") {
  refuse_dots(...)
  chances_of(function(hazard) -expm1(-hazard), object, newdata, times, newoffset, newstrata, unseen)
}

# `chance` is a function of the cumulative hazard.
chances_of <- function(chance, object, newdata, times, newoffset, newstrata, unseen) {
  if (!inherits(object, c("subshrink", "subshrink_average", "subshrink_score"))) {
    fail(
      "object must be a fit from subshrink(), or its average or card. For one model of a path, ",
      "give that k and lambda."
    )
  }
  object <- upgraded(object)
  require_ability(object, "survival", "A survival curve")
  hazards <- object$likelihood$baseline
  if (is.null(hazards)) {
    fail("This average was saved without its baseline hazard. Call average() on the fit again.")
  }
  lapply(object$likelihood[["cautions"]], warn)
  if (is.null(times)) {
    times <- sort(unique(unlist(lapply(hazards, `[[`, "times"))))
  }
  if (!are_non_negative(times <- plain_values(times, "times"))) {
    fail("times must be one or more finite numbers, 0 or more, in the unit of the training times.")
  }
  over_imputations(object, newdata, function(object, newdata) {
    chance(cumulative_hazards(object, newdata, times, newoffset, newstrata, unseen))
  })
}

cumulative_hazards <- function(object, newdata, times, newoffset, newstrata, unseen) {
  hazards <- object$likelihood$baseline
  eta <- predict(object, newdata, newoffset = newoffset, unseen = unseen)
  strata <- with_unseen(unseen, stratum_numbers(object, newdata, newstrata, length(eta)))
  values <- matrix(NA_real_, length(eta), length(times), dimnames = list(names(eta), times))
  present <- unique(strata[!is.na(strata)])
  for (number in present) {
    hazard <- hazards[[number]]
    steps <- c(-Inf, hazard$log_cumulative)[findInterval(times + slack(hazard), hazard$times) + 1]
    rows <- which(strata == number)
    values[rows, ] <- exp(outer(eta[rows], steps, `+`))
  }
  end <- min(Inf, vapply(hazards[present], `[[`, 0, "last_time"))
  if (max(times) > end + max(0, vapply(hazards[present], slack, 0))) {
    warn(
      "Follow-up ended at time ", format(end), if (length(hazards) > 1) " in some stratum",
      ". Later survival is unknown, and is shown as staying level."
    )
  }
  values
}

# A time that is this near to one of the hazard's differs from it only by rounding.
slack <- function(hazard) {
  sqrt(.Machine$double.eps) * if (length(hazard$times) > 0) mean(hazard$times) else hazard$last_time
}

# For each of the `n` rows to predict, the place of its baseline hazard.
stratum_numbers <- function(fit, newdata, newstrata, n) {
  by_hand <- is.null(fit$design) && !is.null(fit$strata) && !is.null(newdata)
  if (by_hand && is.null(newstrata)) {
    fail("The model has strata, so give those of the new rows as newstrata.")
  }
  if (!by_hand && !is.null(newstrata)) {
    fail("newstrata is only for newdata with a model from a matrix and strata. Leave it out.")
  }
  if (is.null(fit$strata) || n == 0) {
    return(rep(1L, n))
  }
  if (is.null(newdata)) {
    return(stats::napredict(fit$na.action, as.integer(fit$strata)))
  }
  labels <- if (by_hand) {
    as_strata(newstrata, "newstrata", n)
  } else {
    rows <- if (is.data.frame(newdata)) newdata else as_rows(newdata, fit$design$inputs, "newdata")
    formula_strata(fit$design, rows, "newdata")
  }
  as.integer(with_levels(labels, levels(fit$strata), "strata", "newdata", has_reference = FALSE))
}
