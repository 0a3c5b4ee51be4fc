# A panel for each response, with its `points`, its `frame`, and a `smooth` curve or `classes`.
residuals_data <- function(fit) {
  used <- prior_weights(fit) > 0
  fitted <- unname(as.matrix(fit$linear.predictors))[used, , drop = FALSE]
  if (is_least_squares(fit)) {
    labels <- if (can(fit, "matrix")) cut_short(outputs_of(fit)) else "value"
    return(lapply(seq_along(labels), function(j) {
      points <- data.frame(x = fitted[, j], y = unname(as.matrix(fit$residuals)[used, j]))
      list(
        points = points, smooth = as.data.frame(stats::lowess(points$x, points$y)),
        frame = list(xlab = paste("Fitted", labels[j]), ylab = "Residual")
      )
    }))
  }
  # Even under a true model, deviance residuals do not average 0, so they get no curve.
  panel <- list(
    points = data.frame(x = fitted[, 1], y = unname(residuals_of(fit, "deviance")[used])),
    frame = list(xlab = "Linear predictor", ylab = "Deviance residual")
  )
  if (can(fit, "matrix")) { # there is no one linear predictor
    panel$points$x <- fit$y[used] + 1 + jitter_of(sum(used))
    panel$classes <- outputs_of(fit)
    panel$frame[c("xlab", "xaxt")] <- list("Observed class", "n")
  }
  list(panel)
}

is_least_squares <- function(object) identical(family_of(object)$mean, identity)

# Shifts of up to a quarter, which spread rows evenly and are the same in every drawing.
jitter_of <- function(n) ((seq_len(n) * 0.618034) %% 1 - 0.5) / 2

plot_residuals <- function(data, ..., main = NULL, sub = NULL) {
  in_panels(data, main, sub, function(panel, is_first, main = NULL, sub = NULL) {
    points <- panel$points
    open_plot(points$x, c(0, points$y), panel$frame, main = main, sub = sub, ...)
    graphics::abline(h = 0, col = "grey65")
    shade <- grDevices::gray(0.1, alpha = max(0.2, min(1, 200 / nrow(points))))
    graphics::points(points, pch = 20, col = shade)
    graphics::lines(panel$smooth$x, panel$smooth$y, col = "firebrick", lwd = 1.5)
    if (!is.null(panel$classes)) {
      named_axis(panel$classes)
    }
  })
}

# Names at 1, 2, ... along the bottom. They stand upright if they would touch.
named_axis <- function(names) {
  size <- 0.8 * graphics::par("cex")
  is_flat <- max(graphics::strwidth(names, cex = 0.8)) < 0.9
  labels <- if (is_flat) names else cut_short(names, 9)
  graphics::mtext(labels, 1, 0.3, at = seq_along(names), las = 2 - is_flat, cex = size)
}
