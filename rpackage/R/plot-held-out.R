# Pictures of predictions for held-out rows. The core works out the curves.

held_out_curve <- function(fit, kind, action = "fit_curve") {
  captioned(call_core(action, fit, list(fitted = plain_fit(fit), kind = kind)))
}

captioned <- function(curve) c(curve, caption = paste("Held out:", curve$source))

# As picture_of(), for the predictions of an assessment.
validation_picture <- function(x, kind) {
  pictures <- list(
    calibration = c(bins_data, plot_calibration, gg_bins),
    roc = c(corners_data, plot_roc, gg_corners),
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
  found <- held_out_curve(fit, "calibration")
  if (!is.null(outputs_of(fit))) {
    return(bins_data(found))
  }
  event <- fit$likelihood$event
  observed <- if (is.null(event)) "mean" else paste("share of", quoted(event))
  bins_data(found, c(family_of(fit)$mean_name, paste("observed", observed)))
}

# The curves end to end. `part` has the label of each one's class, threshold or response.
stacked_curves <- function(found, labels = cut_short(found$parts)) {
  do.call(rbind, Map(data.frame, found$curves, part = factor(labels, labels)))
}

bins_data <- function(found, axes = found$axes) {
  frame <- list(
    xlab = capitalized(axes[1]), sub = found$caption,
    ylab = paste0(capitalized(axes[2]), ", with 95% limits")
  )
  list(bins = stacked_curves(found), frame = frame)
}

# Several panels fill the page, and one takes its place in the user's layout.
plot_calibration <- function(data, ...) {
  panels <- split(data$bins, data$bins$part)
  if (length(panels) == 1) {
    return(plot_bins(data$bins, c(data$frame, main = names(panels)), ...))
  }
  plot_bin_panels(panels, data$frame, ...)
}

plot_bin_panels <- function(panels, frame, ..., main = NULL, sub = frame$sub, xlab = frame$xlab,
                            ylab = frame$ylab) {
  old <- graphics::par(c("mfrow", "cex", "oma", "mar", "mgp"))
  on.exit(graphics::par(old))
  across <- ceiling(sqrt(length(panels)))
  graphics::par(mfrow = c(ceiling(length(panels) / across), across))
  graphics::par(oma = c(3.5, 2, 2 * !is.null(main), 0), mar = c(2, 2, 1.6, 0.6), mgp = c(2, 0.7, 0))
  for (name in names(panels)) {
    plot_bins(panels[[name]], list(xlab = "", ylab = "", main = name, font.main = 1), ...)
  }
  graphics::title(main, xlab = xlab, ylab = ylab, outer = TRUE, line = 0.5)
  graphics::title(sub = sub, outer = TRUE, line = 2)
}

plot_bins <- function(bins, frame, ...) {
  ends <- range(bins[names(bins) != "part"], finite = TRUE)
  open_plot(ends, ends, frame, ...)
  graphics::abline(0, 1, col = "grey65", lty = 2)
  graphics::segments(bins$predicted, bins$lower, y1 = bins$upper, col = "firebrick")
  graphics::lines(bins$predicted, bins$observed, type = "o", pch = 19, col = "firebrick")
}

gg_bins <- function(data) {
  gg_calibration(data) +
    if (any(data$bins$part != "")) ggplot2::facet_wrap("part", scales = "free")
}

roc_data <- function(fit) corners_data(held_out_curve(fit, "roc"))

corners_data <- function(found) {
  frame <- list(xlab = "1 - specificity", ylab = "Sensitivity", sub = found$caption)
  parts <- cut_short(found$parts)
  label <- sprintf("%sAUC %.3f", ifelse(nzchar(parts), paste0(parts, ": "), ""), found$area)
  places <- seq_along(label) - 1
  list(
    curve = stacked_curves(found, label), label = label, frame = frame,
    col = if (length(label) > 1) rep_len(line_colours, length(label)) else "firebrick",
    lty = places %/% length(line_colours) %% 6 + 1
  )
}

plot_roc <- function(data, ...) {
  open_plot(0:1, 0:1, data$frame, ...)
  graphics::abline(0, 1, col = "grey65", lty = 2)
  curves <- split(data$curve[c("false_positive", "true_positive")], data$curve$part)
  Map(graphics::lines, curves, col = data$col, lty = data$lty, lwd = 1.5)
  key <- if (length(curves) > 1) list(col = data$col, lty = data$lty, lwd = 1.5, cex = 0.8)
  do.call(graphics::legend, c(list("bottomright", legend = data$label, bty = "n"), key))
}

gg_corners <- function(data) {
  if (length(data$label) == 1) {
    return(gg_roc(data))
  }
  gg_frame(data$curve, data$frame, x = "false_positive", y = "true_positive") +
    ggplot2::geom_abline(linetype = 2, colour = "grey50") +
    ggplot2::geom_path(mapped(colour = "part", linetype = "part")) +
    ggplot2::scale_colour_manual(NULL, values = data$col) +
    ggplot2::scale_linetype_manual(NULL, values = data$lty) +
    ggplot2::coord_equal()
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
  found <- held_out_curve(fit, "survival", "held_out")
  name <- if (can(fit, "event")) "1 - cumulative incidence" else "Survival"
  frame <- list(xlab = "Time", ylab = paste0(name, ", with 95% limits"), sub = found$caption)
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
  ends_high <- min(data$curves[[1]]$survival, na.rm = TRUE) > 0.5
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
