# Pictures of predictions for held-out rows. The core works out the curves.

held_out_curve <- function(fit, kind) {
  captioned(call_core("held_out", fit, list(fitted = plain_fit(fit), kind = kind)))
}

captioned <- function(curve) c(curve, caption = paste("Held out:", curve$source))

# As picture_of(), for the predictions of an assessment.
validation_picture <- function(x, kind) {
  pictures <- list(
    calibration = c(bins_data, plot_calibration, gg_calibration),
    roc = c(corners_data, plot_roc, gg_roc),
    net_benefit = c(benefit_data, plot_benefit, gg_benefit)
  )
  picture <- pictures[[check_choice(kind, names(pictures), "which")]]
  curve <- captioned(call_validation("validation_curve", x, "This plot", list(kind = kind)))
  list(data = picture[[1]](curve), base = picture[[2]], ggplot = picture[[3]])
}

plot_validation <- function(x, kind, ...) {
  picture <- validation_picture(x, kind)
  picture$base(picture$data, ...)
  invisible(x)
}

calibration_data <- function(fit) {
  bins <- held_out_curve(fit, "calibration")
  event <- fit$likelihood$event
  observed <- if (is.null(event)) "mean" else paste("share of", quoted(event))
  bins_data(bins, c(family_of(fit)$mean_name, paste("observed", observed)))
}

bins_data <- function(bins, axes = bins$axes) {
  frame <- list(
    xlab = capitalized(axes[1]), sub = bins$caption,
    ylab = paste0(capitalized(axes[2]), ", with 95% limits")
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

roc_data <- function(fit) corners_data(held_out_curve(fit, "roc"))

corners_data <- function(curve) {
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

benefit_data <- function(curve) {
  frame <- list(
    xlab = "Risk threshold", ylab = "Net benefit (true positives per row)", sub = curve$caption
  )
  keys <- data.frame(
    label = c("Treat by the model", "Treat all", "Treat none"),
    col = c("firebrick", "#0072B2", "grey50"), lty = c(1, 2, 1)
  )
  benefits <- cbind(curve$model, curve$everyone, 0)
  list(along = curve$threshold, benefits = benefits, view = curve$view, keys = keys, frame = frame)
}

plot_benefit <- function(data, ...) {
  keys <- data$keys
  open_plot(data$along, data$view, data$frame, ...)
  graphics::matlines(data$along, data$benefits, col = keys$col, lty = keys$lty, lwd = 1.5)
  graphics::legend(
    "topright", keys$label, col = keys$col, lty = keys$lty, lwd = 1.5, cex = 0.8, bty = "n"
  )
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
