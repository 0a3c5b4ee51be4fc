#' Plot the Tuning, the Terms, the Residuals or Held-Out Predictions
#'
#' Plots a fit or a path in base graphics. \code{\link{autoplot.subshrink}} gives the same
#' pictures in \pkg{ggplot2}.
#'
#' @param x the result of \code{\link{subshrink}} or \code{\link{subshrink_path}}.
#' @param which one of:
#'   \describe{
#'   \item{\code{"tuning"}}{the default for a tuned fit. The score of each \code{k} at its best
#'     \code{lambda} or, if \code{k} was given, of each \code{lambda}. The band spans one standard
#'     error each way. The choice, the minimum and the choice of \code{rule = "1se"} are marked, and
#'     a dashed line lies one standard error above the minimum. Far larger errors, such as that of
#'     \code{k = 0}, are off the scale, and the key gives their values.}
#'   \item{\code{"terms"}}{what each selected variable adds to the linear predictor, with the
#'     largest effects first and nine at most. All the terms of a numeric variable make one curve,
#'     which averages 0 over the rows. A factor has a point for each level, with its number of
#'     rows; a level at 0 is hollow. An interaction includes its main effects, and has a line for
#'     each level or for three quantiles. Grey points are the partial residuals of a Gaussian fit,
#'     but for the wildest.}
#'   \item{\code{"surface"}}{the score of every pair of \code{lambda} and \code{k}, with the choice
#'     marked. The colours are finest among the best scores.}
#'   \item{\code{"coefficients"}}{the largest standardized coefficients, as many as there is room
#'     for.}
#'   \item{\code{"path_k"}, \code{"path_lambda"}}{the coefficients against one of the two, with the
#'     other as in the fit. These search again, so they need Python. With \code{groups}, a group
#'     has one line, at the standard deviation of what it adds to the linear predictor.}
#'   \item{\code{"residuals"}}{the residuals against the fitted values, with a smooth curve. For
#'     other families than the Gaussian, the deviance residuals against the linear predictor.}
#'   \item{\code{"calibration"}}{for binomial, count and gamma fits: the mean response against the
#'     mean held-out prediction, in up to ten bins.}
#'   \item{\code{"roc"}}{for binomial fits: the ROC curve of held-out predictions.}
#'   \item{\code{"survival"}}{for Cox fits: Kaplan-Meier curves of the rows whose held-out risk is
#'     in the low, middle and high third. They pool the strata.}
#'   }
#'   The last three need Python. They select and fit afresh in stratified random folds, at the fit's
#'   \code{k} and \code{lambda}. These are the folds of its tuning, unless it had \code{foldid} or
#'   \code{validation}.
#' @section Classes and several responses:
#' In a multinomial or \code{"mgaussian"} fit, a column has a coefficient for each class or
#' response. \code{"coefficients"} has a tile for each. A path has a line for each column, at the
#' root of the sum of its squared standardized coefficients. \code{"residuals"} has a panel for each
#' response, or sets the deviance residuals out by observed class.
#'
#' \code{"terms"} has a line for each class or response, or for an interaction a panel. Of more than
#' eight, it shows those with the largest coefficients. The gap between the lines of two classes is
#' what the term adds to their log odds.
#' @param term for \code{"terms"}, the variables or terms to draw, as names or a one-sided formula.
#' @param k,lambda give \code{k} to plot the standardized coefficients against \code{lambda}, or
#'   \code{lambda} to plot them against \code{k}. The default is the largest \code{k} or, if the
#'   path has only one \code{lambda}, that one.
#' @param ... graphical parameters, such as \code{main} or \code{ylim}.
#' @returns \code{x}, invisibly.
#' @keywords hplot
#' @examplesIf subshrink:::can_fit()
#' set.seed(1)
#' fit <- subshrink(mpg ~ ., mtcars)
#' plot(fit)
#' plot(fit, which = "surface")
#' plot(fit, which = "coefficients")
#'
#' curved <- subshrink(mpg ~ poly(hp, 2) + wt + factor(cyl), mtcars, k = 3, groups = "terms")
#' plot(curved, "terms")
#' plot(curved, "terms", term = "hp")
#'
#' logistic <- subshrink(case ~ age + parity + induced + spontaneous, infert, family = "binomial")
#' plot(logistic, which = "calibration")
#' plot(logistic, which = "roc")
#'
#' path <- subshrink_path(mpg ~ ., mtcars)
#' plot(path, k = 4)
#' plot(path, lambda = 2)
#' @order 1
#' @export
plot.subshrink <- function(x, which = NULL, ..., term = NULL) {
  x <- upgraded(x)
  picture <- picture_of(x, which, term)
  picture$base(picture$data, ...)
  invisible(x)
}

# The plain data of a picture, and the functions that draw them in base graphics and in ggplot2.
picture_of <- function(fit, which, term) {
  if (is.null(which)) {
    which <- if (!is.null(term)) "terms" else if (is.null(fit$tuning)) "coefficients" else "tuning"
  }
  pictures <- list(
    tuning = c(tuning_data, plot_tuning, gg_tuning),
    surface = c(surface_data, plot_surface, gg_surface),
    coefficients = c(coefficients_data, plot_coefficients, gg_coefficients),
    path_k = c(path_k_data, plot_paths, gg_paths),
    path_lambda = c(path_lambda_data, plot_paths, gg_paths),
    residuals = c(residuals_data, plot_residuals, gg_residuals),
    terms = c(function(fit) terms_data(fit, term), plot_terms, gg_terms),
    calibration = c(calibration_data, plot_calibration, gg_calibration),
    roc = c(roc_data, plot_roc, gg_roc),
    survival = c(survival_data, plot_survival, gg_survival)
  )
  chosen <- NA
  if (is.character(which) && length(which) == 1) {
    # An abbreviation such as "r", "s" or "t" means one of the first six.
    chosen <- pmatch(which, names(pictures)[1:6], pmatch(which, names(pictures)))
  }
  if (is.na(chosen)) {
    fail("which must be one of ", toString(dQuote(names(pictures), FALSE)), ".")
  }
  if (!is.null(term) && names(pictures)[chosen] != "terms") {
    fail("term is for which = \"terms\", not ", quoted(which), ". Leave one of them out.")
  }
  picture <- pictures[[chosen]]
  list(data = picture[[1]](fit), base = picture[[2]], ggplot = picture[[3]])
}

coefficients_data <- function(fit) {
  if (length(fit$support) == 0) {
    fail("No column is selected, so there are no coefficients to plot.")
  }
  values <- fit$standardized
  values <- take_rows(values, order(-rowSums(as.matrix(values)^2)))
  list(values = values, frame = list(xlim = range(0, values), xlab = "Standardized coefficient"))
}

plot_coefficients <- function(data, ...) {
  if (is.matrix(data$values)) {
    return(plot_tiles(tiles_of(data$values, rows_with_room()), ...))
  }
  plot_dots(data$values, 0, data$frame, rep(TRUE, length(data$values)), Inf, ...)
}

rows_with_room <- function() max(3, floor(graphics::par("pin")[2] / (0.85 * graphics::par("csi"))))

# Named values from the top down, at most `top` or what there is room for, and a line at `mark`.
plot_dots <- function(values, mark, frame, filled, top, ...) {
  room <- min(top, rows_with_room())
  if (length(values) > room) {
    frame$sub <- paste("The largest", room, "of", length(values))
  }
  values <- rev(utils::head(values, room))
  labels <- short_labels(names(values))
  margins <- graphics::par("mai")
  margins[2] <- max(graphics::strwidth(labels, "inches", cex = 0.8)) + 0.3
  old <- graphics::par(mai = margins)
  on.exit(graphics::par(old))
  heights <- seq_along(values)
  open_plot(values, c(0.5, length(values) + 0.5), c(frame, ylab = "", yaxt = "n"), ...)
  graphics::abline(h = heights, col = "grey85", lty = 3)
  graphics::abline(v = mark, col = "grey65")
  graphics::points(values, heights, pch = ifelse(rev(filled[heights]), 19, 1))
  graphics::mtext(labels, 2, 0.5, at = heights, las = 1, cex = 0.8 * graphics::par("cex"))
}

short_labels <- function(names) cut_short(names, room_for(1 / 3))

# The letters that fit in a share of the figure's width, or with side = 2 of its height.
room_for <- function(share, side = 1) {
  max(9, floor(share * graphics::par("fin")[side] / graphics::strwidth("n", "inches", cex = 0.8)))
}

# Long names lose their middle, as the level of a factor is at the end. None become alike.
cut_short <- function(names, most = 32) {
  names <- unquoted(names)
  half <- (most - 3) %/% 2
  cut <- paste0(substr(names, 1, half), "...", substring(names, nchar(names) - half + 1))
  make.unique(as.character(ifelse(nchar(names) > most, cut, names)), " #")
}

# A logarithmic axis has no place for 0, which is drawn at a tenth of the next value.
on_log_axis <- function(lambdas) {
  if (any(lambdas > 0)) replace(lambdas, lambdas == 0, min(lambdas[lambdas > 0]) / 10) else lambdas
}

lambda_scale <- function(lambdas) if (all(lambdas > 0)) "x" else ""

open_plot <- function(along, heights, frame, ...) {
  if (any(rows <- ...names() %in% c("newdata", "data", "newx"))) {
    fail("plot() shows the training rows, and takes no ", ...names()[rows][1], ". Leave it out.")
  }
  defaults <- c(list(x = range(along), y = range(heights, finite = TRUE), type = "n"), frame)
  do.call(graphics::plot, utils::modifyList(defaults, list(...)), quote = TRUE)
}
