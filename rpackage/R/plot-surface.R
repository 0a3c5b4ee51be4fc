# The score of every cell. Colours go by quantile, as the cells that matter differ little.
surface_data <- function(fit) {
  cells <- fit$tuning[is.finite(fit$tuning$error) & fit$tuning$lambda > 0, ]
  lambdas <- sort(unique(cells$lambda))
  ks <- sort(unique(cells$k))
  if (length(lambdas) < 2 || length(ks) < 2) {
    fail("A surface needs a fit that tuned both k and lambda. Use plot(fit).")
  }
  scores <- matrix(NA_real_, length(lambdas), length(ks))
  scores[cbind(match(cells$lambda, lambdas), match(cells$k, ks))] <- cells$error
  breaks <- unique(stats::quantile(cells$error, seq(0, 1, length.out = 10)^2, names = FALSE))
  if (length(breaks) == 1) {
    breaks <- breaks + 0:1
  }
  colours <- grDevices::hcl.colors(length(breaks) - 1, "YlGnBu", rev = TRUE)
  digits <- Find(function(digits) !anyDuplicated(signif(breaks[-1], digits)), 3:8, nomatch = 8)
  labels <- paste("up to", format(breaks[-1], digits = digits))
  across <- exp(cell_edges(log(lambdas)))
  frame <- list(
    xlab = expression(lambda), ylab = "k", main = score_name(fit), log = "x",
    xlim = rev(range(across)), xaxs = "i", yaxs = "i"
  )
  list(
    scores = scores, across = across, up = cell_edges(ks), breaks = breaks, colours = colours,
    labels = labels, frame = frame,
    chosen = c(max(fit$lambda, across[1]), fit$k) # lambda = 0 is marked at the edge
  )
}

plot_surface <- function(data, ...) {
  colours <- data$colours
  labels <- data$labels
  margins <- graphics::par("mai")
  margins[4] <- max(graphics::strwidth(labels, "inches", cex = 0.8)) + 0.5
  old <- graphics::par(mai = margins)
  on.exit(graphics::par(old))
  open_plot(data$across, data$up, data$frame, ...)
  graphics::image(data$across, data$up, data$scores, breaks = data$breaks, col = colours,
                  add = TRUE)
  graphics::box()
  graphics::points(data$chosen[1], data$chosen[2], pch = 21, cex = 1.6, col = "white",
                   bg = "firebrick", xpd = TRUE)
  graphics::legend(
    graphics::grconvertX(1, "npc"), graphics::grconvertY(1, "npc"), c(rev(labels), "chosen"),
    pch = c(rep(22, length(colours)), 21), pt.bg = c(rev(colours), "firebrick"),
    pt.cex = 1.6, col = "grey60", cex = 0.8, bty = "n", xpd = TRUE
  )
}

cell_edges <- function(centres) {
  n <- length(centres)
  middles <- (centres[-1] + centres[-n]) / 2
  c(2 * centres[1] - middles[1], middles, 2 * centres[n] - middles[n - 1])
}
