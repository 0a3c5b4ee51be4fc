# The score of each k at its best lambda or, if k was given, the score of each lambda.
tuning_data <- function(fit) {
  if (is.null(fit$tuning)) {
    fail("Nothing was tuned in this fit. Use which = \"coefficients\".")
  }
  cells <- fit$tuning[is.finite(fit$tuning$error), ]
  by_k <- !is.null(fit$tuned_by$k_max)
  name <- if (by_k) "k" else "lambda"
  cells <- cells[order(cells[[name]], cells$error), ]
  cells <- cells[!duplicated(cells[[name]]), ]
  cells$along <- if (by_k) cells$k else on_log_axis(cells$lambda)
  cells$low <- cells$error - cells$se
  cells$high <- cells$error + cells$se

  least <- which(cells$error <= min(cells$error) + 1e-10 * abs(min(cells$error)))[1]
  limit <- cells$high[least]
  chosen <- which.min(abs(cells[[name]] - fit[[name]]))
  ylim <- useful_range(cells, least, chosen)
  above <- which(cells$error > ylim[2])
  named <- if (by_k) utils::head(above, 12) else which.max(cells$error)
  place <- function(row) paste(name, "=", signif(cells[[name]][row], 3 + 6 * by_k))
  mark <- function(what, rows, label) {
    if (length(rows) > 0) {
      data.frame(what, label, along = cells$along[rows], error = pmin(cells$error[rows], ylim[2]))
    }
  }
  simplest <- if (by_k && is.finite(limit)) which(cells$error <= limit)[1]
  marks <- rbind(
    mark("chosen", chosen, paste("chosen:", place(chosen))),
    mark("least", least, paste("minimum:", place(least))),
    mark("simplest", simplest, paste("1se rule:", place(simplest))),
    mark("above", above, paste("off scale:", in_pairs(cells$error[named], place(named))))
  )
  list(
    cells = cells, marks = cbind(marks, mark_styles[marks$what, ]), limit = limit[is.finite(limit)],
    zero = if (!by_k && any(cells$lambda == 0)) min(cells$along),
    frame = list(
      xlab = if (by_k) "k" else expression(lambda), ylab = score_name(fit), ylim = ylim,
      log = if (by_k) "" else lambda_scale(cells$along)
    )
  )
}

in_pairs <- function(errors, places) {
  ends <- rep_len(c(", ", ",\n"), length(errors))
  paste0(signif(errors, 4), " at ", places, replace(ends, length(ends), ""), collapse = "")
}

mark_styles <- data.frame(
  row.names = c("chosen", "least", "simplest", "above"),
  pch = c(19, 1, 0, 17), cex = c(1.2, 2.2, 2.2, 1),
  col = c("#D55E00", "black", "#009E73", "#0072B2")
)

# Far larger errors, such as that of k = 0, stay above the frame.
useful_range <- function(cells, least, chosen) {
  excess <- cells$error - cells$error[least]
  se <- replace(cells$se, is.na(cells$se), 0)
  bulk <- sort(excess)[min(max((3 * (nrow(cells) - 1)) %/% 4 + 1, 3), nrow(cells))]
  reach <- max(4 * se[least], 2.5 * bulk, excess[chosen] + se[chosen])
  if (reach == 0 || max(excess) <= 1.5 * reach) {
    return(range(cells$error - se, cells$error + se))
  }
  c(min((cells$error - se)[excess <= reach]), cells$error[least] + reach)
}

plot_tuning <- function(data, ...) {
  cells <- data$cells
  marks <- data$marks
  if ("main" %in% ...names()) { # the key is under the title
    old <- graphics::par(mar = graphics::par("mar") + c(0, 0, 2, 0))
    on.exit(graphics::par(old))
  }
  open_plot(cells$along, cells$error, data$frame, ...)
  band <- c(cells$low, rev(cells$high))
  graphics::polygon(c(cells$along, rev(cells$along)), band, col = "#CCE3F0", border = NA)
  graphics::abline(h = data$limit, lty = 2, col = "#009E73")
  if (!is.null(data$zero)) {
    graphics::mtext(expression(lambda == 0), 1, -1.1, at = data$zero, adj = 0.2, cex = 0.8)
  }
  graphics::lines(cells$along, cells$error, type = "o", pch = 20, col = "#0072B2")
  graphics::points(marks$along, marks$error, pch = marks$pch, cex = marks$cex, col = marks$col)
  graphics::box()
  keys <- marks[!duplicated(marks$what), ]
  graphics::legend(
    graphics::grconvertX(0, "npc"), graphics::grconvertY(1, "npc"), keys$label, yjust = 0,
    pch = keys$pch, col = keys$col, pt.cex = 1.2, ncol = 2, cex = 0.8, bty = "n", xpd = NA
  )
}

# What a fit was tuned by.
score_name <- function(x) {
  is_summed <- is_least_squares(x) && can(x, "matrix")
  error <- paste0("error (", family_of(x)$error, if (is_summed) ", summed", ")")
  switch(x$tuned_by$source,
    cv = paste("Cross-validation", error), validation = paste("Validation", error),
    bic = "BIC", ebic = "Extended BIC", theory = "Criterion"
  )
}
