#' A Card of Whole Points
#'
#' For a binomial or Cox fit, a card that can be added up by hand, with the risk for each total.
#' Its conditions are on your own variables: a spline or a logarithm of age becomes ranges of age
#' at round values, and a factor has its levels. It is the best card found among the near-best
#' subsets within the fit's \code{k}, so its variables may differ from the fit's. It obeys the
#' fit's bounds, kept columns, hierarchy and exclusions. A fit with an offset is refused.
#'
#' The risks come from an unshrunk slope on the total. Without \code{newdata}, \code{assess} tunes,
#' selects, cuts and rounds afresh in each outer fold. Only \code{points} and \code{assess} need
#' Python. Keep a score with \code{\link{saveRDS}}.
#'
#' @param x for \code{points}, the result of \code{\link{subshrink}}. Otherwise a score.
#' @param max_points the most that one line of the card gives or takes.
#' @param bins the most ranges into which a number is cut.
#' @param times for Cox, the times of the risks. By default they are near the events' quartiles.
#' @param object the result of \code{points}.
#' @param newdata,newoffset,unseen,reference as for \link[=predict.subshrink]{a fit}.
#' @param type as for a fit, or \code{"points"} for each row's total.
#' @param horizon,kept,cv,repeats,seed,weights,cluster,n_jobs,progress as in \code{\link{assess}}.
#' @param which \code{"points"} or \code{"risks"}. By default both are drawn, side by side.
#' @param ... for \code{plot}, graphical parameters. Otherwise unused.
#' @returns A list of class \code{"subshrink_score"}. Its \code{card}, which \code{tidy} and
#'   \code{as.data.frame} give too, has \code{term}, \code{condition} and \code{points}. Its
#'   \code{risks} has each \code{total} with its \code{risk}; for Cox, with a column per time, and
#'   any \code{stratum}.
#' @examplesIf subshrink:::can_fit()
#' fit <- subshrink(case ~ age + spontaneous + induced, infert, family = "binomial", k = 2,
#'                  lambda = 0.1)
#' score <- points(fit)
#' score
#' predict(score, head(infert), type = "points")
#' plot(score)
#' @importFrom graphics points
#' @export
points.subshrink <- function(x, max_points = 5, bins = 4, ..., times = NULL) {
  refuse_dots(...)
  x <- upgraded(x)
  if (!is.null(times) && !are_non_negative(times <- plain_values(times, "times"))) {
    fail("times must be one or more finite numbers, 0 or more.")
  }
  sizes <- scalars(max_points = max_points, bins = bins)
  others <- other_variables(x$design)
  given <- list(fitted = plain_fit(x), variables = plain_variables(x, others))
  found <- call_core("points", x, c(given, sizes, list(times = as.vector(times))))
  tables <- lapply(found[c("card", "risks", "shown", "conditions")], function(columns) {
    table <- list2DF(lapply(columns, function(x) c(unlist(x), logical())))
    if (!is.null(table[["stratum"]])) {
      table$stratum <- levels(x$strata)[table$stratum]
    }
    table
  })
  # A score predicts as a model whose one column, after those of the fit, is the total.
  results <- list(
    card = tables$card, risks = tables$risks, support = ncol(x$x) + 1L,
    coefficients = c(if (x$intercept) found$intercept, numeric(ncol(x$x)), found$slope),
    likelihood = list(baseline = found$baseline, cautions = x$likelihood[["cautions"]]),
    lines = list(conditions = tables$conditions, points = unlist(found$points), others = others),
    recipe = c(given["fitted"], sizes), size = found$size,
    wording = list(title = found$title, risks = tables$shown, notes = unlist(found$notes))
  )
  structure(c(results, training_of(x)), class = "subshrink_score")
}

#' @rdname points.subshrink
#' @export
predict.subshrink_score <- function(object, newdata = NULL, type = NULL, ..., newoffset = NULL,
                                    unseen = "raise", reference = "zero") {
  refuse_dots(...)
  object <- upgraded(object)
  if (identical(type, "points")) {
    if (!identical(reference, "zero")) {
      fail("type = \"points\" takes no reference.")
    }
    object$coefficients <- replace(0 * object$coefficients, length(object$coefficients), 1)
    type <- names(which(family_of(object)$scales == "link"))[1]
  }
  if (!identical(reference, "zero")) {
    object$linear.predictors <- predict(replace(object, "na.action", list(NULL)))
  }
  over_imputations(object, newdata, function(one, newdata) {
    values <- predict_models(one, list(fit_model(one)), newdata, newoffset, unseen)
    values <- values - origins_of(list(object), reference, newdata, unseen, length(values))
    replace(values, TRUE, scale_of(one, type)(values))
  })
}

#' @rdname points.subshrink
#' @export
assess.subshrink_score <- function(object, newdata = NULL, ..., horizon = NULL, kept = FALSE,
                                   cv = 10, repeats = 1, seed = NULL, weights = NULL,
                                   cluster = NULL, unseen = "raise", n_jobs = NULL,
                                   progress = NULL) {
  refuse_dots(...)
  object <- upgraded(object)
  roles <- list(weights = substitute(weights), cluster = substitute(cluster))
  options <- scalars(
    horizon = horizon, kept = check_flag(kept, "kept"), cv = cv, repeats = repeats,
    n_jobs = n_jobs, progress = progress
  )
  if (!is.null(newdata)) {
    refuse_given(
      c(cv = !missing(cv), repeats = !missing(repeats), seed = !is.null(seed)),
      " is for outer folds, and newdata scores the card as it is. Leave one of them out."
    )
    predictors <- list(model = object)
    # The kept columns are read for their own model, and count for nothing in the score's.
    predictors$model$support <- c(object$keep, object$support)
    assessed <- assess_cohort(
      predictors, object$recipe$fitted, newdata, options$horizon, kept, roles, parent.frame(),
      unseen
    )
    assessed$table["model", "size"] <- object$size
    return(assessed)
  }
  refuse_given(
    c(!vapply(roles, is.null, NA), unseen = !identical(unseen, "raise")),
    " describes new rows. Give them as newdata, or leave it out."
  )
  options <- c(options, scalars(seed = seed_or_drawn(seed)))
  variables <- list(variables = plain_variables(object, object$lines$others))
  found <- call_core("assess_points", object, c(object$recipe, variables, options))
  new_assessment(found, object, options$seed)
}

#' @rdname points.subshrink
#' @export
tidy.subshrink_score <- function(x, ...) {
  refuse_slips(...)
  as_tidy(upgraded(x)$card)
}

#' @rdname points.subshrink
#' @export
as.data.frame.subshrink_score <- function(x, ...) upgraded(x)$card

#' @rdname points.subshrink
#' @export
print.subshrink_score <- function(x, ...) {
  x <- upgraded(x)
  writeLines(c(x$wording$title, ""))
  card <- x$card
  card$term[duplicated(card$term)] <- ""
  for (table in Filter(nrow, list(card, x$wording$risks))) {
    show_table(table, print(table, row.names = FALSE))
    writeLines("")
  }
  writeLines(strwrap(x$wording$notes))
  invisible(x)
}

#' @rdname points.subshrink
#' @export
plot.subshrink_score <- function(x, which = NULL, ...) {
  x <- upgraded(x)
  panels <- list(points = plot_card, risks = plot_card_risks)
  if (is.null(which)) {
    old <- graphics::par(mfrow = c(1, 2))
    on.exit(graphics::par(old))
  } else {
    panels <- panels[check_choice(which, names(panels), "which")]
  }
  for (panel in panels) {
    panel(x, ...)
  }
  invisible(x)
}

plot_card <- function(score, ...) {
  card <- score$card
  places <- -seq_len(nrow(card)) - cumsum(!duplicated(card$term)) / 2
  labels <- sprintf("%s: %s", card$term, card$condition)
  widest <- max(graphics::strwidth(labels, "inches", cex = 0.8), 0)
  margins <- graphics::par("mai")
  old <- graphics::par(mai = replace(margins, 2, min(widest + 0.3, 0.6 * graphics::par("fin")[1])))
  on.exit(graphics::par(old))
  frame <- list(xlab = "Points", ylab = "", xaxt = "n", yaxt = "n", main = "Points for each line")
  open_plot(range(0, card$points) + c(-1, 1), range(places, -1.5) + c(-0.5, 0.5), frame, ...)
  graphics::axis(1, unique(round(graphics::axTicks(1))))
  graphics::abline(v = 0, col = "grey65")
  if (nrow(card) > 0) {
    colours <- ifelse(card$points > 0, "#D55E00", "#0072B2")
    graphics::rect(0, places - 0.4, card$points, places + 0.4, col = colours, border = NA)
    graphics::text(card$points, places, card$points, pos = 4 - 2 * (card$points < 0), cex = 0.8)
    graphics::mtext(labels, 2, 0.5, at = places, las = 1, cex = 0.8 * graphics::par("cex"))
  }
}

# Each time has a colour, and each stratum a marker.
plot_card_risks <- function(score, ...) {
  risks <- score$risks
  times <- setdiff(names(risks), c("stratum", "total"))
  strata <- if (is.null(risks[["stratum"]])) character(nrow(risks)) else risks$stratum
  curves <- expand.grid(time = times, stratum = unique(strata))
  colours <- rep_len(grDevices::palette.colors()[c(6, 7, 4, 8, 2, 3)], length(times))[curves$time]
  markers <- rep_len(c(16, 15, 17, 18, 0:8), nlevels(curves$stratum))[curves$stratum]
  frame <- list(xlab = "Total of points", ylab = "Risk (%)", main = "Risk for each total", las = 1)
  open_plot(risks$total, c(0, 100 * unlist(risks[times])), frame, ...)
  for (i in seq_len(nrow(curves))) {
    own <- risks[strata == curves$stratum[i], ]
    heights <- 100 * own[[times[curves$time[i]]]]
    graphics::lines(own$total, heights, type = "o", col = colours[i], pch = markers[i])
  }
  if (can(score, "survival")) {
    labels <- sub(", $", "", paste0(curves$time, ", ", curves$stratum))
    title <- paste0("By time", if (!is.null(risks[["stratum"]])) ", in stratum")
    graphics::legend("topleft", labels, col = colours, pch = markers, title = title, bty = "n",
                     cex = 0.8, inset = 0.02)
  }
}
