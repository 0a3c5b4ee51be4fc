#' Plot the Intervals of Sample Splitting
#'
#' Draws the estimate and the interval of each column, with the least p-values first. Columns that
#' no split selected are left out. An interval with no end is grey, and runs to an arrow. Families
#' other than the Gaussian are drawn as ratios, on a logarithmic axis. The columns of a spline or a
#' polynomial have no ratio, so a plot with one of them shows coefficients.
#'
#' @param x the result of \code{\link{inference}}.
#' @param ... graphical parameters, such as \code{main}.
#' @param top the most columns to draw.
#' @returns \code{x}, invisibly.
#' @keywords hplot
#' @examplesIf subshrink:::can_fit()
#' set.seed(1)
#' plot(inference(subshrink(Fertility ~ ., swiss, k = 3), n_splits = 20))
#' @export
plot.subshrink_inference <- function(x, ..., top = 20) {
  plot_intervals(inference_data(upgraded(x), top), ...)
  invisible(x)
}

inference_data <- function(x, top) {
  table <- x$table[!is.na(x$table$estimate), ]
  if (nrow(table) == 0) {
    fail("No split selected a column, so there are no intervals to plot.")
  }
  table <- table[order(table$p.value, -table$frequency), ]
  # Groups take turns, so that a large one does not crowd out the rest.
  rows <- seq_len(nrow(table))
  turns <- if (is.null(table[["group"]])) rows else stats::ave(rows, table$group, FUN = seq_along)
  table <- table[sort(order(turns)[leading_rows(rows, top)]), ]
  data <- intervals_data(x, table, "simultaneous ")
  if (nrow(table) < nrow(x$table)) {
    data$frame$sub <- paste(nrow(table), "of", nrow(x$table), "columns")
  }
  data
}

# `x` is the result of inference() or effects(). Bounds with no end stop at `from` and `to`.
intervals_data <- function(x, table = x$table, kind = "") {
  is_ratio <- !is.null(x[["ratio"]]) && !any(table$term %in% x[["bases"]])
  table <- if (is_ratio) exponentiated(x, table) else table
  none <- as.numeric(is_ratio)
  values <- c(none, table$estimate, table$conf.low, table$conf.high)
  scaled <- if (is_ratio) log(values) else values
  ends <- grDevices::extendrange(r = range(scaled, finite = TRUE), f = 0.05)
  ends <- if (is_ratio) exp(ends) else ends
  table$height <- rev(seq_len(nrow(table)))
  table$from <- pmax(table$conf.low, ends[1])
  table$to <- pmin(table$conf.high, ends[2])
  arrow <- function(is_open, at, sign) data.frame(at, sign, height = table$height)[which(is_open), ]
  arrows <- rbind(
    arrow(table$conf.low < ends[1], ends[1], "<"), arrow(table$conf.high > ends[2], ends[2], ">")
  )
  table$colour <- ifelse(table$height %in% arrows$height, "grey65", "#0072B2")
  # Columns have their own units, so some intervals are too short to see.
  bounds <- sprintf("%.3g, %.3g", table$conf.low, table$conf.high)
  bounds[is.na(table$conf.low)] <- "no interval"
  is_grouped <- inherits(x, "subshrink_inference") && !is.null(table[["group"]])
  tests <- sprintf(if (is_grouped) ", group's p = %.2g" else ", p = %.2g", table$p.value)
  tests[is.na(table$p.value)] <- ""
  table$numbers <- sprintf("%.3g (%s)%s", table$estimate, bounds, tests)
  table$numbers[is.na(table$estimate)] <- "no estimate"
  measure <- if (is_ratio) capitalized(x[["ratio"]]) else "Coefficient"
  frame <- list(
    xlab = paste0(measure, ", with ", kind, 100 * x$level, "% intervals"),
    log = if (is_ratio) "x" else "", xlim = ends
  )
  list(table = table, arrows = arrows, none = none, frame = frame)
}

plot_intervals <- function(data, ...) {
  table <- data$table
  labels <- short_labels(table$term)
  inches <- function(text) max(graphics::strwidth(text, "inches", cex = 0.8)) + 0.3
  has_room <- inches(labels) + inches(table$numbers) < 0.75 * graphics::par("fin")[1]
  margins <- graphics::par("mai")
  margins[c(2, 4)] <- c(inches(labels), if (has_room) inches(table$numbers) else margins[4])
  old <- graphics::par(mai = margins)
  on.exit(graphics::par(old))
  open_plot(data$frame$xlim, c(0.5, nrow(table) + 0.5), c(data$frame, ylab = "", yaxt = "n"), ...)
  graphics::abline(v = data$none, col = "grey65")
  graphics::segments(table$from, table$height, table$to, lwd = 2, col = table$colour)
  graphics::points(data$arrows$at, data$arrows$height, pch = data$arrows$sign, col = "grey50")
  graphics::points(table$estimate, table$height, pch = 15, col = "#0072B2")
  size <- 0.8 * graphics::par("cex")
  graphics::mtext(labels, 2, 0.5, at = table$height, las = 1, cex = size)
  if (has_room) {
    graphics::mtext(table$numbers, 4, 0.5, at = table$height, las = 1, cex = size)
  }
}
