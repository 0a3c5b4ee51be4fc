plot.subshrink <- function(x, which = NULL, ...) {
  check_format(x)
  if (is.null(which)) {
    which <- if (is.null(x$tuning)) "coefficients" else "tuning"
  }
  switch(match.arg(which, c("tuning", "coefficients")),
    tuning = plot_tuning(x, ...),
    coefficients = plot_coefficients(x, ...)
  )
  invisible(x)
}

# Against lambda at one k, or against k at one lambda.
plot.subshrink_path <- function(x, k = NULL, lambda = NULL, ...) {
  check_format(x)
  scalars(k = k, lambda = lambda)
  if (!is.null(k) && !is.null(lambda)) {
    fail("Give k to plot against lambda, or lambda to plot against k, not both.")
  }
  if (is.null(lambda) && (length(x$lambda) > 1 || !is.null(k))) {
    k <- if (is.null(k)) min(max(x$k), ncol(x$x)) else k
    along <- x$lambda
    models <- path_models(x, k, along)
    frame <- list(xlab = expression(lambda), log = lambda_scale(along), main = paste("k =", k))
    frame$xlim <- rev(range(along))
  } else {
    lambda <- path_lambda(x, lambda)
    along <- x$k[x$k <= ncol(x$x)]
    models <- path_models(x, along, lambda)
    title <- if (x$penalty != "none") bquote(lambda == .(signif(lambda, 4)))
    frame <- list(xlab = "k", main = as.expression(title))
  }
  plot_paths(x, models, along, frame, ...)
  invisible(x)
}

# The score of each k at its best lambda or, if k was given, the score of each lambda.
plot_tuning <- function(fit, ...) {
  if (is.null(fit$tuning)) {
    fail("Nothing was tuned in this fit. Use which = \"coefficients\".")
  }
  cells <- fit$tuning[is.finite(fit$tuning$error), ]
  by_k <- !is.null(fit$tuned_by$k_max)
  if (by_k) {
    cells <- cells[order(cells$k, cells$error), ]
    cells <- cells[!duplicated(cells$k), ]
  }
  along <- if (by_k) cells$k else cells$lambda
  low <- cells$error - cells$se
  high <- cells$error + cells$se
  frame <- list(
    xlab = if (by_k) "k" else expression(lambda),
    ylab = score_names[[fit$tuned_by$source]],
    log = if (by_k) "" else lambda_scale(along)
  )
  open_plot(along, c(cells$error, low, high), frame, ...)
  graphics::abline(v = if (by_k) fit$k else fit$lambda, lty = 3)
  graphics::segments(along, low, along, high, col = "grey65")
  graphics::lines(along, cells$error, type = "o", pch = 20, col = "firebrick")
}

plot_coefficients <- function(fit, ...) {
  if (length(fit$support) == 0) {
    fail("No column is selected, so there are no coefficients to plot.")
  }
  values <- fit$standardized[order(abs(fit$standardized))]
  defaults <- list(x = values, xlim = range(0, values), pch = 19, xlab = "Standardized coefficient")
  do.call(graphics::dotchart, utils::modifyList(defaults, list(...)), quote = TRUE)
  graphics::abline(v = 0, col = "grey65")
}

plot_paths <- function(path, models, along, frame, ...) {
  columns <- sort(unique(unlist(lapply(models, `[[`, "support"))))
  values <- do.call(rbind, lapply(models, function(model) {
    replace(numeric(length(columns)), match(model$support, columns), model$values)
  }))
  spread <- function(x) sqrt(sum((x - path$intercept * mean(x))^2))
  spreads <- vapply(columns, function(column) spread(path$x[, column]), 0)
  values <- t(t(values) * spreads / spread(path$y - offset_or_zero(path$offset)))

  # The largest coefficients at the right-hand end are named in the margin.
  last <- values[nrow(values), ]
  named <- utils::head(order(-abs(last)), min(15, sum(last != 0)))
  named <- named[order(last[named])]
  labels <- strtrim(colnames(path$x)[columns[named]], 20)
  margins <- graphics::par("mai")
  margins[4] <- max(margins[4], graphics::strwidth(labels, "inches", cex = 0.8) + 0.2)
  old <- graphics::par(mai = margins)
  on.exit(graphics::par(old))

  open_plot(along, c(0, values), c(frame, ylab = "Standardized coefficient"), ...)
  graphics::abline(h = 0, col = "grey65")
  colours <- rep("grey60", length(columns))
  colours[named] <- rep_len(grDevices::palette.colors(7, "Dark 2"), length(named))
  if (length(named) > 0) {
    heights <- spread_out(last[named], 1.3 * graphics::strheight("M", cex = 0.8))
    graphics::mtext(
      labels, side = 4, at = heights, line = 0.3, las = 1, cex = 0.8 * graphics::par("cex"),
      col = colours[named]
    )
  }
  if (length(columns) > 0) {
    type <- if (length(along) > 1) "l" else "p"
    graphics::matlines(along, values, type = type, lty = 1, lwd = 1.5, pch = 19, col = colours)
  }
}

# The nearest rising heights that are at least `gap` apart.
spread_out <- function(heights, gap) {
  steps <- gap * seq_along(heights)
  stats::isoreg(heights - steps)$yf + steps
}

lambda_scale <- function(lambdas) if (all(lambdas > 0)) "x" else ""

open_plot <- function(along, heights, frame, ...) {
  defaults <- c(list(x = range(along), y = range(heights, finite = TRUE), type = "n"), frame)
  do.call(graphics::plot, utils::modifyList(defaults, list(...)), quote = TRUE)
}
