#' Plot the Tuning, the Coefficients, the Residuals or Held-Out Predictions
#'
#' Plots a fit or a path in base graphics.
#'
#' @param x the result of \code{\link{subshrink}} or \code{\link{subshrink_path}}.
#' @param which one of:
#'   \describe{
#'   \item{\code{"tuning"}}{the default for a tuned fit. The score of each \code{k} at its best
#'     \code{lambda} or, if \code{k} was given, of each \code{lambda}. The band spans one standard
#'     error each way, and a dotted line marks the choice.}
#'   \item{\code{"surface"}}{the score of every pair of \code{lambda} and \code{k}, with the choice
#'     marked. The colours are finest among the best scores.}
#'   \item{\code{"coefficients"}}{the largest standardized coefficients, as many as there is room
#'     for.}
#'   \item{\code{"path_k"}, \code{"path_lambda"}}{the coefficients against one of the two, with the
#'     other as in the fit. These search again, so they need Python.}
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
#' logistic <- subshrink(case ~ age + parity + induced + spontaneous, infert, family = "binomial")
#' plot(logistic, which = "calibration")
#' plot(logistic, which = "roc")
#'
#' path <- subshrink_path(mpg ~ ., mtcars)
#' plot(path, k = 4)
#' plot(path, lambda = 2)
#' @order 1
#' @export
plot.subshrink <- function(x, which = NULL, ...) {
  x <- upgraded(x)
  if (is.null(which)) {
    which <- if (is.null(x$tuning)) "coefficients" else "tuning"
  }
  plots <- list(
    tuning = plot_tuning, surface = plot_surface, coefficients = plot_coefficients,
    path_k = plot_path_k, path_lambda = plot_path_lambda, residuals = plot_residuals,
    calibration = plot_calibration, roc = plot_roc, survival = plot_survival
  )
  chosen <- NA
  if (is.character(which) && length(which) == 1) {
    # An abbreviation such as "r" or "s" means the plot that every family has.
    chosen <- pmatch(which, utils::head(names(plots), -3), pmatch(which, names(plots)))
  }
  if (is.na(chosen)) {
    fail("which must be one of ", toString(dQuote(names(plots), FALSE)), ".")
  }
  plots[[chosen]](x, ...)
  invisible(x)
}

# The score of each k at its best lambda or, if k was given, the score of each lambda.
plot_tuning <- function(fit, ...) {
  if (is.null(fit$tuning)) {
    fail("Nothing was tuned in this fit. Use which = \"coefficients\".")
  }
  cells <- fit$tuning[is.finite(fit$tuning$error), ]
  by_k <- !is.null(fit$tuned_by$k_max)
  if (by_k) {
    cells <- cells[order(cells$k, cells$error), ]
    cells <- cells[!duplicated(cells$k), ]
  }
  along <- if (by_k) cells$k else on_log_axis(cells$lambda)
  low <- cells$error - cells$se
  high <- cells$error + cells$se
  frame <- list(
    xlab = if (by_k) "k" else expression(lambda),
    ylab = score_name(fit),
    log = if (by_k) "" else lambda_scale(along)
  )
  open_plot(along, c(cells$error, low, high), frame, ...)
  graphics::polygon(c(along, rev(along)), c(low, rev(high)), col = "grey88", border = NA)
  graphics::abline(v = if (by_k) fit$k else max(fit$lambda, min(along)), lty = 3)
  if (!by_k && any(cells$lambda == 0)) {
    graphics::axis(3, at = min(along), labels = expression(lambda == 0))
  }
  graphics::lines(along, cells$error, type = "o", pch = 20, col = "firebrick")
}

plot_coefficients <- function(fit, ...) {
  if (length(fit$support) == 0) {
    fail("No column is selected, so there are no coefficients to plot.")
  }
  values <- fit$standardized[order(-abs(fit$standardized))]
  frame <- list(xlim = range(0, values), xlab = "Standardized coefficient")
  plot_dots(values, 0, frame, rep(TRUE, length(values)), Inf, ...)
}

# Named values from the top down, at most `top` or what there is room for, and a line at `mark`.
plot_dots <- function(values, mark, frame, filled, top, ...) {
  room <- min(top, max(3, floor(graphics::par("pin")[2] / (0.85 * graphics::par("csi")))))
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

# Long names lose their middle, as the level of a factor is at the end.
short_labels <- function(names) {
  inches <- graphics::par("fin")[1] / 3
  most <- max(9, floor(inches / graphics::strwidth("n", "inches", cex = 0.8)))
  names <- unquoted(names)
  half <- (most - 3) %/% 2
  cut <- paste0(substr(names, 1, half), "...", substring(names, nchar(names) - half + 1))
  ifelse(nchar(names) > most, cut, names)
}

plot_residuals <- function(fit, ...) {
  used <- prior_weights(fit) > 0
  is_plain <- is.null(fit$likelihood)
  fitted <- fit$linear.predictors[used]
  residuals <- (if (is_plain) fit$residuals else residuals_of(fit, "deviance"))[used]
  frame <- if (is_plain) {
    list(xlab = "Fitted value", ylab = "Residual")
  } else {
    list(xlab = "Linear predictor", ylab = "Deviance residual")
  }
  open_plot(fitted, c(0, residuals), frame, ...)
  graphics::abline(h = 0, col = "grey65")
  shade <- grDevices::gray(0.1, alpha = max(0.2, min(1, 200 / length(fitted))))
  graphics::points(fitted, residuals, pch = 20, col = shade)
  if (is_plain) { # even under a true model, deviance residuals do not average 0
    graphics::lines(stats::lowess(fitted, residuals), col = "firebrick", lwd = 1.5)
  }
}

# A logarithmic axis has no place for 0, which is drawn at a tenth of the next value.
on_log_axis <- function(lambdas) {
  if (any(lambdas > 0)) replace(lambdas, lambdas == 0, min(lambdas[lambdas > 0]) / 10) else lambdas
}

lambda_scale <- function(lambdas) if (all(lambdas > 0)) "x" else ""

open_plot <- function(along, heights, frame, ...) {
  defaults <- c(list(x = range(along), y = range(heights, finite = TRUE), type = "n"), frame)
  do.call(graphics::plot, utils::modifyList(defaults, list(...)), quote = TRUE)
}
