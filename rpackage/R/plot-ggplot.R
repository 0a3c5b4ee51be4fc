# The pictures in ggplot2. Each takes the same data as its twin in base graphics.

# Aesthetics from the names of columns.
mapped <- function(...) do.call(ggplot2::aes, lapply(list(...), as.name))

# An empty plot with the titles and the scales of `frame`, as open_plot() would draw it.
gg_frame <- function(table, frame, ...) {
  title <- if (length(frame$main) > 0) frame$main
  ggplot2::ggplot(table, mapped(...)) +
    ggplot2::labs(x = frame$xlab, y = frame$ylab, title = title, caption = frame$sub) +
    if (identical(frame$log, "x")) ggplot2::scale_x_log10()
}

whole_numbers <- function(frame) {
  if (identical(frame$xlab, "k")) {
    ggplot2::scale_x_continuous(breaks = function(ends) unique(round(pretty(ends))))
  }
}

long_form <- function(matrix) {
  data.frame(row = c(row(matrix)), column = c(col(matrix)), value = c(matrix))
}

gg_tuning <- function(data) {
  marks <- data$marks
  keys <- marks[!duplicated(marks$what), ]
  style <- function(scale, values) scale(NULL, values = values, limits = keys$label)
  band <- if (any(is.finite(data$cells$se))) {
    ggplot2::geom_ribbon(mapped(ymin = "low", ymax = "high"), fill = "#0072B2", alpha = 0.2)
  }
  frame <- c(data$frame, sub = if (!is.null(data$zero)) "The leftmost point is lambda = 0")
  gg_frame(data$cells, frame, x = "along", y = "error") + band + whole_numbers(frame) +
    ggplot2::geom_hline(yintercept = data$limit, linetype = 2, colour = "#009E73") +
    ggplot2::geom_line(colour = "#0072B2") +
    ggplot2::geom_point(colour = "#0072B2", size = 1) +
    ggplot2::geom_point(mapped(shape = "label", colour = "label", size = "label"), marks) +
    style(ggplot2::scale_shape_manual, keys$pch) +
    style(ggplot2::scale_colour_manual, keys$col) +
    style(ggplot2::scale_size_manual, 2 * keys$cex) +
    ggplot2::coord_cartesian(ylim = data$frame$ylim) +
    ggplot2::guides(shape = ggplot2::guide_legend(ncol = 2)) +
    ggplot2::theme(legend.position = "top")
}

gg_surface <- function(data) {
  tiles <- long_form(data$scores)
  tiles[c("left", "right")] <- list(data$across[tiles$row], data$across[tiles$row + 1])
  tiles[c("low", "high")] <- list(data$up[tiles$column], data$up[tiles$column + 1])
  tiles$score <- cut(tiles$value, data$breaks, make.unique(data$labels), include.lowest = TRUE)
  corners <- mapped(xmin = "left", xmax = "right", ymin = "low", ymax = "high", fill = "score")
  gg_frame(tiles[!is.na(tiles$value), ], data$frame) +
    ggplot2::geom_rect(corners) +
    ggplot2::scale_fill_manual(NULL, values = data$colours, limits = levels(tiles$score)) +
    ggplot2::annotate("point", data$chosen[1], data$chosen[2], shape = 21, size = 3.5,
                      colour = "white", fill = "firebrick")
}

gg_coefficients <- function(data) {
  if (is.matrix(data$values)) {
    return(gg_tiles(tiles_of(data$values, 25)))
  }
  gg_dots(data$values, 0, data$frame, TRUE, 25)
}

gg_tiles <- function(data) {
  gg_frame(data$tiles, data$frame, x = "column", y = "height") +
    ggplot2::geom_tile(fill = data$tiles$fill, colour = "white") +
    ggplot2::geom_text(mapped(label = "label"), colour = data$tiles$ink, size = 3) +
    named_places(data$outputs) +
    named_rows(list(height = seq_along(data$terms), term = data$terms))
}

named_places <- function(names) {
  labels <- cut_short(names, 20)
  ggplot2::scale_x_continuous(
    breaks = seq_along(names), labels = labels, minor_breaks = NULL,
    guide = ggplot2::guide_axis(angle = if (max(nchar(labels)) * length(names) < 70) 0 else 90)
  )
}

gg_dots <- function(values, mark, frame, filled, top) {
  table <- data.frame(term = as.character(names(values)), value = unname(values), filled)
  table <- table[leading_rows(seq_along(values), top), ]
  table$height <- rev(seq_len(nrow(table)))
  if (nrow(table) < length(values)) {
    frame$sub <- paste("The largest", nrow(table), "of", length(values))
  }
  gg_frame(table, frame, x = "value", y = "height") +
    ggplot2::geom_vline(xintercept = as.double(mark[is.finite(mark)]), colour = "grey50") +
    ggplot2::geom_point(shape = ifelse(table$filled, 19, 1), size = 2) +
    ggplot2::coord_cartesian(xlim = frame$xlim) +
    named_rows(table)
}

named_rows <- function(table, ...) {
  ggplot2::scale_y_continuous(
    breaks = table$height, labels = cut_short(table$term), minor_breaks = NULL,
    expand = ggplot2::expansion(add = 0.6), ...
  )
}

gg_intervals <- function(data) {
  table <- data$table
  gg_frame(table, data$frame, y = "height") +
    ggplot2::geom_vline(xintercept = data$none, colour = "grey50") +
    ggplot2::geom_linerange(
      mapped(xmin = "from", xmax = "to"), colour = table$colour, linewidth = 0.9, na.rm = TRUE
    ) +
    ggplot2::geom_text(mapped(x = "at", label = "sign"), data$arrows, colour = "grey50") +
    ggplot2::geom_point(mapped(x = "estimate"), shape = 15, size = 2, colour = "#0072B2",
                        na.rm = TRUE) +
    named_rows(table, sec.axis = ggplot2::dup_axis(name = NULL, labels = table$numbers))
}

gg_paths <- function(data) {
  table <- long_form(data$values)
  table$along <- data$along[table$row]
  named <- rev(data$named)
  table$term <- factor(table$column, named, cut_short(colnames(data$values)[named]))
  draw <- if (length(data$along) > 1) ggplot2::geom_line else ggplot2::geom_point
  count <- nlevels(table$term)
  keys <- c(list(colour = "term"), linetype = if (length(data$along) > 1) "term")
  gg_frame(table, data$frame, x = "along", y = "value", group = "column") +
    whole_numbers(data$frame) +
    ggplot2::geom_vline(xintercept = as.double(data$mark), linetype = 3) +
    draw(data = table[is.na(table$term), ], colour = "grey65") +
    draw(do.call(mapped, keys), table[!is.na(table$term), ]) +
    if (count > 0) {
      list(
        ggplot2::scale_colour_manual(NULL, values = rep_len(line_colours, count)),
        ggplot2::scale_linetype_manual(NULL, values = 1 + (seq_len(count) > length(line_colours)))
      )
    }
}

gg_residuals <- function(data) {
  titles <- vapply(data, function(panel) panel$frame$xlab, "")
  stacked <- function(part) stacked_panels(data, titles, function(panel) panel[[part]])
  first <- data[[1]]
  gg_frame(stacked("points"), first$frame, x = "x", y = "y") + list(
    ggplot2::geom_hline(yintercept = 0, colour = "grey50"),
    ggplot2::geom_point(alpha = opacity(nrow(first$points)), stroke = 0, size = 2),
    if (!is.null(first$smooth)) ggplot2::geom_line(data = stacked("smooth"), colour = "firebrick"),
    if (!is.null(first$classes)) named_places(first$classes),
    if (length(data) > 1) list(ggplot2::facet_wrap("panel", scales = "free"), ggplot2::xlab(NULL))
  )
}

# The tables that `part` takes from each panel, as one with the column `panel`.
stacked_panels <- function(panels, titles, part) {
  do.call(rbind, Map(function(panel, title) {
    table <- part(panel)
    if (NROW(table) > 0) data.frame(table, panel = factor(title, titles), row.names = NULL)
  }, panels, titles))
}

gg_calibration <- function(data) {
  gg_frame(data$bins, data$frame, x = "predicted", y = "observed") +
    ggplot2::geom_abline(linetype = 2, colour = "grey50") +
    ggplot2::geom_line(colour = "firebrick", na.rm = TRUE) +
    ggplot2::geom_pointrange(mapped(ymin = "lower", ymax = "upper"), colour = "firebrick",
                             size = 0.3, na.rm = TRUE)
}

gg_roc <- function(data) {
  gg_frame(data$curve, data$frame, x = "false_positive", y = "true_positive") +
    ggplot2::geom_abline(linetype = 2, colour = "grey50") +
    ggplot2::geom_path(colour = "firebrick") +
    ggplot2::annotate("text", 1, 0, label = data$label, hjust = 1, vjust = 0) +
    ggplot2::coord_equal()
}

gg_benefit <- function(data) {
  keys <- data$keys
  table <- long_form(data$benefits)
  table[c("along", "key")] <- list(data$along[table$row], keys$label[table$column])
  gg_frame(table, data$frame, x = "along", y = "value", colour = "key", linetype = "key") +
    ggplot2::geom_line() +
    ggplot2::scale_colour_manual(NULL, values = keys$col, limits = keys$label) +
    ggplot2::scale_linetype_manual(NULL, values = keys$lty, limits = keys$label) +
    ggplot2::coord_cartesian(ylim = data$view) +
    ggplot2::theme(legend.position = "top")
}

gg_survival <- function(data) {
  table <- do.call(rbind, Map(function(curve, risk) {
    data.frame(curve, until = c(curve$time[-1], max(curve$time)), risk)
  }, data$curves, factor(data$labels, data$labels)))
  limits <- mapped(xmin = "time", xmax = "until", ymin = "lower", ymax = "upper", fill = "risk")
  gg_frame(table, data$frame, x = "time", y = "survival") +
    ggplot2::geom_rect(limits, alpha = 0.15, na.rm = TRUE) +
    ggplot2::geom_step(mapped(colour = "risk")) +
    ggplot2::scale_colour_manual(
      "Events by predicted risk", values = unname(data$colours), aesthetics = c("colour", "fill")
    ) +
    ggplot2::coord_cartesian(ylim = 0:1)
}

gg_terms <- function(data) {
  titles <- make.unique(vapply(data$panels, function(panel) {
    name <- paste0(cut_short(panel$name, 24), if (!is.null(panel$levels)) " (rows)")
    paste(c(name, sprintf("by %s", cut_short(panel$by, 24)), panel$notes), collapse = "\n")
  }, ""), " ")
  stacked <- function(part) stacked_panels(data$panels, titles, part)
  lines <- stacked(function(panel) {
    key <- paste(cut_short(panel$by), "=", cut_short(levels(panel$lines$line)))[panel$lines$line]
    data.frame(
      panel$lines, style = as.integer(panel$lines$line),
      key = if (is.null(panel$by)) "-" else key, is_level = !is.null(panel$levels)
    )
  })
  keys <- setdiff(lines$key, "-")
  by_key <- function(scale, styles) {
    places <- c(1, lines$style[match(keys, lines$key)])
    values <- stats::setNames(rep_len(styles, most_lines)[places], c("-", keys))
    scale(NULL, values = values, limits = names(values), breaks = if (length(keys) > 0) keys)
  }
  partial <- stacked(function(panel) panel$partial)
  rug <- stacked(function(panel) data.frame(x = unique(panel$rug)))
  points <- lines[lines$is_level, ]
  gg_frame(lines, list(ylab = data$ylab, main = data$title), x = "x") + list(
    if (!is.null(partial)) {
      ggplot2::geom_point(mapped(y = "y"), partial, colour = "grey50", stroke = 0,
                          alpha = opacity(nrow(partial) / length(titles)))
    },
    if (!is.null(rug)) ggplot2::geom_rug(data = rug, alpha = 0.3, linewidth = 0.3),
    ggplot2::geom_hline(yintercept = 0, colour = "grey30", linewidth = 0.3),
    ggplot2::geom_line(mapped(y = "effect", colour = "key", linetype = "key"),
                       lines[!lines$is_level, ], linewidth = 0.9),
    ggplot2::geom_point(mapped(y = "effect", colour = "key"), points, fill = "white", size = 2,
                        shape = ifelse(points$effect == 0, 21, 19)),
    by_key(ggplot2::scale_colour_manual, line_colours),
    by_key(ggplot2::scale_linetype_manual, line_dashes),
    term_facets(data$panels)
  )
}

# Facets of which some have levels along the axis, and others numbers.
term_facets <- function(panels) {
  across <- panels_across(length(panels))
  plain <- ggplot2::facet_wrap("panel", ncol = across, scales = "free_x")
  ggplot2::ggproto(NULL, plain, init_scales = function(self, ...) {
    scales <- ggplot2::ggproto_parent(plain, self)$init_scales(...)
    for (i in seq_along(scales$x)) {
      if (length(levels <- panels[[i]]$levels) > 0) {
        counts <- panels[[i]]$counts
        is_flat <- max(nchar(c(levels, counts))) * length(levels) < 90 / across
        scale <- scales$x[[i]]
        scale$breaks <- seq_along(levels)
        scale$labels <- paste(cut_short(levels, 20), counts, sep = if (is_flat) "\n" else " ")
        scale$limits <- c(0.5, length(levels) + 0.5)
        scale$minor_breaks <- NULL
        text <- ggplot2::element_text(size = ggplot2::rel(min(1, 50 / across / length(levels))))
        scale$guide <- ggplot2::guide_axis(
          angle = if (is_flat) 0 else 90, theme = ggplot2::theme(axis.text.x = text)
        )
      }
    }
    scales
  })
}
