# Okabe and Ito's colours and two of Tol's, which colour-blind readers can tell apart.
line_colours <- c(
  "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#882255"
)

# Levels that were not selected share a line, and must all show.
line_dashes <- c("solid", "dashed", "dotdash", "dotted")

plot_terms <- function(data, ..., main = data$title, sub = NULL) {
  in_panels(data$panels, main, sub, function(panel, is_first, main = NULL, sub = NULL) {
    plot_panel(panel, if (is_first) data$ylab else "", main = main, sub = sub, ...)
  })
}

# Several panels fill a page, twelve at most. One takes its place in the user's layout.
# `draw` is told whether a panel is the first of its row.
in_panels <- function(panels, main, sub, draw) {
  if (length(panels) == 1) {
    return(draw(panels[[1]], TRUE, main, sub))
  }
  old <- graphics::par(c("mfrow", "cex", "oma", "mar", "mgp"))
  on.exit(graphics::par(old))
  across <- panels_across(length(panels))
  down <- min(ceiling(length(panels) / across), 4)
  graphics::par(mfrow = c(down, across), oma = c(2 * !is.null(sub), 0, 2 * !is.null(main), 0))
  graphics::par(mar = c(3.6, 3.6, 1.3, 0.6), mgp = c(2.2, 0.7, 0))
  for (i in seq_along(panels)) {
    draw(panels[[i]], (i - 1) %% across == 0)
  }
  graphics::title(main = main, sub = sub, outer = TRUE, line = 0.5)
}

panels_across <- function(count) if (count == 4) 2 else min(count, 3)

plot_panel <- function(panel, ylab, ..., xlab = NULL) {
  lines <- panel$lines
  is_discrete <- !is.null(panel$levels)
  if (is.null(xlab)) {
    xlab <- paste0(cut_short(panel$name, room_for(0.8)), if (is_discrete) " (rows)")
  }
  frame <- list(xlab = xlab, ylab = ylab)
  if (is_discrete) {
    axis <- level_axis(panel)
    old <- graphics::par(mar = graphics::par("mar") + c(axis$extra, 0, 0, 0))
    on.exit(graphics::par(old))
    frame <- list(xlab = "", ylab = ylab, xaxt = "n", xlim = c(0.5, length(panel$levels) + 0.5))
  }
  open_plot(lines$x, panel$heights, frame, ...)
  shade <- grDevices::gray(0.5, alpha = opacity(NROW(panel$partial)))
  graphics::points(panel$partial$x, panel$partial$y, pch = 16, cex = 0.6, col = shade)
  graphics::abline(h = 0, col = "grey30", lwd = 0.6)
  size <- graphics::par("cex")
  if (is_discrete) {
    colours <- line_colours[lines$line]
    fill <- ifelse(lines$effect == 0, "white", colours)
    graphics::points(lines$x, lines$effect, pch = 21, cex = 1.2, col = colours, bg = fill)
    graphics::mtext(axis$labels, 1, 0.3, at = seq_along(axis$labels), las = axis$las,
                    padj = axis$padj, cex = axis$cex * size)
    graphics::title(xlab = xlab, line = graphics::par("mgp")[1] + axis$extra)
  } else {
    graphics::rug(unique(panel$rug), col = grDevices::gray(0, 0.4), quiet = TRUE)
    dashes <- rep_len(line_dashes, nlevels(lines$line))
    for (i in seq_along(dashes)) {
      own <- lines[as.integer(lines$line) == i, ]
      graphics::lines(own$x, own$effect, col = line_colours[i], lty = dashes[i], lwd = 2)
    }
  }
  if (!is.null(panel$notes)) {
    graphics::mtext(paste(panel$notes, collapse = "; "), 3, 0.2, cex = 0.8 * size)
  }
  if (!is.null(panel$by)) {
    graphics::legend(
      emptiest_corner(lines$x, lines$effect), short_labels(levels(lines$line)),
      title = short_labels(panel$by), col = line_colours, pch = 15, cex = 0.8, box.lty = 0,
      bg = grDevices::gray(1, 0.7), ncol = 1 + (nlevels(lines$line) > 4), inset = 0.02
    )
  }
}

opacity <- function(points) max(0.15, min(0.6, 10 / sqrt(points)))

# Levels lie flat if they fit. Otherwise they stand upright, in `extra` lines of margin.
level_axis <- function(panel) {
  inches <- function(text) max(graphics::strwidth(text, "inches", cex = 0.8))
  each <- 0.92 * (graphics::par("fin")[1] - sum(graphics::par("mai")[c(2, 4)]))
  each <- each / length(panel$levels)
  if (inches(c(panel$levels, panel$counts)) < 0.9 * each) {
    labels <- paste0(panel$levels, "\n", panel$counts)
    extra <- max(0, 2.8 - graphics::par("mgp")[1])
    return(list(labels = labels, las = 1, padj = 0.5, cex = 0.8, extra = extra))
  }
  line <- graphics::par("cin")[2] * graphics::par("cex")
  cex <- min(0.8, 1.15 * each / line)
  labels <- paste(cut_short(panel$levels, room_for(0.25 / cex, side = 2)), panel$counts)
  depth <- min(inches(labels) * cex / 0.8, 0.4 * graphics::par("fin")[2]) / line
  extra <- max(0, depth + 0.6 - graphics::par("mgp")[1])
  list(labels = labels, las = 2, padj = 0.5, cex = cex, extra = extra)
}

emptiest_corner <- function(x, y) {
  x <- graphics::grconvertX(x, to = "npc")
  y <- graphics::grconvertY(y, to = "npc")
  corners <- list(topleft = 0:1, topright = c(1, 1), bottomright = 1:0, bottomleft = c(0, 0))
  gaps <- vapply(corners, function(at) min((x - at[1])^2 + (y - at[2])^2, na.rm = TRUE), 0)
  names(which.max(gaps))
}
