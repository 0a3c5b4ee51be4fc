# Pictures of predictions for held-out rows. The core refits the folds and works out the curves.

held_out_curve <- function(fit, kind) {
  curve <- call_core("held_out", fit, list(fitted = plain_fit(fit), kind = kind))
  c(curve, caption = paste("Held out:", curve$source))
}

calibration_data <- function(fit) {
  bins <- held_out_curve(fit, "calibration")
  event <- fit$likelihood$event
  observed <- if (is.null(event)) "mean" else paste("share of", quoted(event))
  frame <- list(
    xlab = capitalized(family_of(fit)$mean_name), sub = bins$caption,
    ylab = paste0("Observed ", observed, ", with 95% limits")
  )
  list(bins = data.frame(bins[c("predicted", "observed", "lower", "upper")]), frame = frame)
}

plot_calibration <- function(data, ...) {
  bins <- data$bins
  ends <- range(bins, finite = TRUE)
  open_plot(ends, ends, data$frame, ...)
  graphics::abline(0, 1, col = "grey65", lty = 2)
  graphics::segments(bins$predicted, bins$lower, y1 = bins$upper, col = "firebrick")
  graphics::lines(bins$predicted, bins$observed, type = "o", pch = 19, col = "firebrick")
}

roc_data <- function(fit) {
  curve <- held_out_curve(fit, "roc")
  frame <- list(xlab = "1 - specificity", ylab = "Sensitivity", sub = curve$caption)
  list(
    curve = data.frame(curve[c("false_positive", "true_positive")]),
    label = sprintf("AUC %.3f", curve$area), frame = frame
  )
}

plot_roc <- function(data, ...) {
  open_plot(0:1, 0:1, data$frame, ...)
  graphics::abline(0, 1, col = "grey65", lty = 2)
  graphics::lines(data$curve, col = "firebrick", lwd = 1.5)
  graphics::legend("bottomright", data$label, bty = "n")
}

risk_colours <- c(low = "#0072B2", middle = "#009E73", high = "#D55E00")

survival_data <- function(fit) {
  found <- held_out_curve(fit, "survival")
  frame <- list(xlab = "Time", ylab = "Survival, with 95% limits", sub = found$caption)
  colours <- risk_colours[vapply(found$groups, `[[`, "", "name")]
  labels <- vapply(found$groups, function(group) {
    sprintf("%s: %.6g of %.6g", group$name, group$events, group$size)
  }, "")
  list(
    curves = lapply(found$groups, `[[`, "curve"), colours = colours, labels = labels, frame = frame
  )
}

plot_survival <- function(data, ...) {
  open_plot(unlist(lapply(data$curves, `[[`, "time")), 0:1, data$frame, ...)
  Map(draw_survival, data$curves, data$colours)
  # Curves that end high leave the lower left corner free, and the others the upper right.
  ends_high <- min(data$curves[[1]]$survival) > 0.5
  graphics::legend(
    if (ends_high) "bottomleft" else "topright", data$labels, title = "Events by predicted risk",
    col = data$colours, lwd = 1.5, cex = 0.8, bty = "n", inset = 0.02
  )
}

draw_survival <- function(curve, colour) {
  known <- which(is.finite(curve$lower))
  times <- rep(curve$time[pmin(c(known, max(known) + 1), length(curve$time))], each = 2)
  times <- times[-c(1, length(times))]
  limits <- rep(c(curve$lower[known], rev(curve$upper[known])), each = 2)
  shade <- grDevices::adjustcolor(colour, 0.15)
  graphics::polygon(c(times, rev(times)), limits, col = shade, border = NA)
  graphics::lines(curve$time, curve$survival, type = "s", col = colour, lwd = 1.5)
  censored <- curve$censored > 0
  if (sum(censored) <= 200) { # more marks would hide the curve
    graphics::points(curve$time[censored], curve$survival[censored], pch = 3, cex = 0.5,
                     col = colour)
  }
}
