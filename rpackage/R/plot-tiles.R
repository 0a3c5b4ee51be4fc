# The `top` rows of a matrix of coefficients, as a tile for each class or response.
tiles_of <- function(values, top) {
  shown <- utils::head(values, top)
  tiles <- long_form(shown)
  tiles$height <- nrow(shown) + 1 - tiles$row
  strength <- tiles$value / max(abs(shown), .Machine$double.xmin)
  tiles$fill <- grDevices::hcl.colors(101, "Blue-Red 3")[51 + round(45 * strength)]
  tiles$ink <- ifelse(abs(strength) > 0.6, "white", "black")
  tiles$label <- if (ncol(shown) <= 10) sprintf("%.2f", round(tiles$value, 2) + 0) else ""
  frame <- list(
    xlab = "", ylab = "", main = "Standardized coefficients",
    sub = paste(collapse = ". ", c(
      if (nrow(shown) < nrow(values)) paste("The largest", nrow(shown), "of", nrow(values)),
      if (ncol(shown) > 10) paste0("Red is up to ", signif(max(abs(shown)), 2), ", blue below 0")
    ))
  )
  list(tiles = tiles, terms = rev(rownames(shown)), outputs = colnames(shown), frame = frame)
}

plot_tiles <- function(data, ...) {
  tiles <- data$tiles
  labels <- short_labels(data$terms)
  margins <- graphics::par("mai")
  margins[2] <- max(graphics::strwidth(labels, "inches", cex = 0.8)) + 0.3
  old <- graphics::par(mai = margins)
  on.exit(graphics::par(old))
  frame <- c(data$frame, axes = FALSE, xaxs = "i", yaxs = "i")
  open_plot(0.5 + c(0, length(data$outputs)), 0.5 + c(0, length(labels)), frame, ...)
  graphics::rect(tiles$column - 0.5, tiles$height - 0.5, tiles$column + 0.5, tiles$height + 0.5,
                 col = tiles$fill, border = "white")
  graphics::text(tiles$column, tiles$height, tiles$label, col = tiles$ink, cex = 0.8)
  graphics::mtext(labels, 2, 0.5, at = seq_along(labels), las = 1, cex = 0.8 * graphics::par("cex"))
  named_axis(data$outputs)
}
