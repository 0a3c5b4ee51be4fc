#' @rdname alternatives
#' @export
plot.subshrink_alternatives <- function(x, ..., top = 30) {
  x <- upgraded(x)
  data <- alternatives_data(x, top)
  marks <- data$marks
  left <- data$left
  right <- data$right
  rows <- seq_len(nrow(marks))
  inches <- function(text) max(0, graphics::strwidth(text, "inches", cex = 0.8))
  margins <- c(inches(short_labels(colnames(marks))), inches(left), 0.4, inches(right)) + 0.5
  old <- graphics::par(mai = margins)
  on.exit(graphics::par(old))
  room <- floor(graphics::par("pin") / (0.75 * graphics::par("csi")))
  shown <- within_room(marks, max(room[1], 3))
  frame <- list(
    xlab = "", ylab = "", axes = FALSE, xaxs = "i", yaxs = "i", main = data$title,
    ylim = c(length(rows) + 0.5, 0.5), cex.main = 1
  )
  open_plot(c(0, max(ncol(shown), 1)) + 0.5, seq_along(rows), frame, ...)
  across <- col(shown)
  down <- row(shown)
  graphics::rect(across - 0.5, down - 0.5, across + 0.5, down + 0.5,
                 col = mark_colours[shown + 1], border = "white")
  graphics::abline(h = data$borders)
  size <- 0.8 * graphics::par("cex")
  if (ncol(shown) > 0) {
    labels <- short_labels(colnames(shown))
    graphics::mtext(labels, 1, 0.3, at = seq_along(labels), las = 2, cex = size)
  }
  small <- size * min(1, room[2] / length(rows))
  is_least <- rows %in% data$least
  graphics::mtext(left, 2, 0.3, at = seq_along(rows), las = 1, cex = small)
  graphics::mtext(right, 4, 0.3, at = seq_along(rows), las = 1, cex = small, font = 1 + is_least)
  line <- (margins[4] - 0.3) / graphics::par("csi")
  graphics::mtext(data$measure, 4, line, cex = graphics::par("cex"))
  graphics::legend(mean(graphics::par("usr")[1:2]), graphics::par("usr")[4], data$keys,
                   xjust = 0.5, yjust = 0, fill = mark_colours[3:2], border = NA, horiz = TRUE,
                   bty = "n", xpd = NA, cex = 0.8)
  invisible(x)
}

mark_colours <- c("grey95", "#56B4E9", "#0072B2")

alternatives_data <- function(x, top) {
  rows <- leading_rows(x$table$rank, top)
  table <- x$table[rows, ]
  measure <- if (!is_by_size(x)) "excess" else if (is.null(table$bic)) "objective" else "bic"
  left <- paste0(ifelse(rows %in% which(as.logical(x$table$is_fit)), "fit  ", ""), rows)
  part <- if (length(rows) < length(x)) paste(": the top", max(table$rank))
  list(
    marks = model_marks(listed_terms(x)[rows], if (is_by_size(x)) table$size else 0 * rows),
    left = if (is_by_size(x)) paste0(rows, ": size ", table$size) else left,
    right = formatC(table[[measure]], digits = 4 + (measure != "excess"), format = "fg", width = 1),
    measure = c(excess = "Excess objective", objective = "Objective", bic = "BIC")[[measure]],
    least = if (measure == "bic") which.min(table$bic),
    borders = if (is_by_size(x) && max(table$rank) > 1) which(diff(table$size) != 0) + 0.5,
    keys = c(paste0("in every model shown", if (is_by_size(x)) " of its size"), "in some"),
    title = paste0(alternatives_title(x), part)
  )
}

# Models by terms, the commonest first: 1 if the model has it, and 2 if all of its `block` do.
model_marks <- function(models, block) {
  all <- as.character(unlist(models))
  names <- unique(all)
  names <- names[order(-tabulate(match(all, names), length(names)))]
  marks <- matrix(0, length(models), length(names), dimnames = list(NULL, names))
  marks[cbind(rep(seq_along(models), lengths(models)), match(all, names))] <- 1
  for (rows in split(seq_along(models), block)) {
    shared <- colSums(marks[rows, , drop = FALSE]) == length(rows)
    marks[rows, shared] <- 2
  }
  marks
}

# At most `room` columns. Those in every model give way first, and then the rarest.
within_room <- function(marks, room) {
  merged <- function(columns, word) {
    marks[, columns[1]] <- apply(marks[, columns, drop = FALSE], 1, max)
    colnames(marks)[columns[1]] <- sprintf("(%d %s)", length(columns), word)
    marks[, -columns[-1], drop = FALSE]
  }
  shared <- sum(colSums(marks == 0) == 0)
  named <- max(shared - (ncol(marks) - room) - 1, room %/% 4)
  if (named + 1 < shared && ncol(marks) > room) {
    marks <- merged((named + 1):shared, "more")
  }
  if (ncol(marks) > room) {
    marks[, room:ncol(marks)] <- pmin(marks[, room:ncol(marks)], 1)
    marks <- merged(room:ncol(marks), "rarer")
  }
  marks
}
