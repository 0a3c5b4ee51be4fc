#' @rdname plot.subshrink
#' @export
plot.subshrink_path <- function(x, k = NULL, lambda = NULL, ...) {
  x <- upgraded(x)
  plot_paths(path_data(x, k, lambda), ...)
  invisible(x)
}

# Against lambda at one k, or against k at one lambda.
path_data <- function(x, k, lambda, mark = NULL) {
  scalars(k = k, lambda = lambda)
  if (!is.null(k) && !is.null(lambda)) {
    fail("Give k to plot against lambda, or lambda to plot against k, not both.")
  }
  if (is.null(lambda) && (length(x$lambda) > 1 || !is.null(k))) {
    k <- if (is.null(k)) min(max(x$k), n_units(x)) else k
    along <- x$lambda
    models <- path_models(x, k, along)
    frame <- list(xlab = expression(lambda), log = lambda_scale(along), main = paste("k =", k))
    frame$xlim <- rev(range(along))
  } else {
    lambda <- path_lambda(x, lambda)
    along <- x$k[x$k <= n_units(x)]
    models <- path_models(x, along, lambda)
    title <- if (x$penalty != "none") bquote(lambda == .(signif(lambda, 4)))
    frame <- list(xlab = "k", main = as.expression(title))
  }
  lines <- path_lines(x, models)
  values <- lines$values
  frame$ylab <- lines$measure
  # The largest at the right-hand end are named, from the bottom up.
  last <- values[nrow(values), ]
  named <- utils::head(order(-abs(last)), min(15, sum(last != 0)))
  list(along = along, values = values, named = named[order(last[named])], mark = mark,
       frame = frame)
}

# A fit holds one cell, so the paths through it are searched afresh.
path_k_data <- function(fit) {
  grid <- list(k_max = max(fit$k, fit$tuned_by$k_max), lams = fit$lambda)
  path_data(path_through(fit, grid), NULL, fit$lambda, fit$k)
}

path_lambda_data <- function(fit) {
  if (fit$penalty == "none") {
    fail("With penalty = \"none\" there is no lambda. Use which = \"path_k\".")
  }
  grid <- c(list(k_max = fit$k), fit$settings[c("lams", "n_lambda")])
  grid <- Filter(Negate(is.null), grid) # a path has a default grid of its own
  path <- path_through(fit, grid)
  mark <- max(fit$lambda, min(path$lambda)) # a choice below the path is marked at its end
  path_data(path, fit$k, NULL, mark)
}

path_through <- function(fit, grid) {
  new_path(training_of(fit), grid, fit$settings[c("method", "effort", "seed")])
}

# A row of `values` for each model, and a column for each column or group that some model selects.
path_lines <- function(path, models) {
  columns <- sort(unique(unlist(lapply(models, `[[`, "support"))))
  betas <- lapply(models, function(model) { # a column for each class or response, or else one
    beta <- matrix(0, length(columns), NCOL(model$values))
    beta[match(model$support, columns), ] <- model$values
    beta
  })
  weights <- prior_weights(path)
  is_centred <- path$intercept || !can(path, "intercept")
  spreads <- function(x) {
    apply(as.matrix(x), 2, function(x) {
      sqrt(sum(weights * (x - is_centred * stats::weighted.mean(x, weights))^2))
    })
  }
  # Other families than least squares keep the units of the linear predictor.
  is_plain <- is_least_squares(path)
  unit <- if (is_plain) spreads(path$y - offset_or_zero(path$offset)) else sqrt(sum(weights))
  unit[unit == 0] <- Inf
  names <- colnames(path$x)[columns]
  groups <- unit_labels(path)[columns]
  if (is.null(path$groups) || !anyDuplicated(groups)) {
    scales <- vapply(columns, function(column) spreads(path$x[, column]), 0)
    is_matrix <- can(path, "matrix")
    values <- do.call(rbind, lapply(betas, function(beta) {
      standardized <- t(beta * scales) / unit
      if (is_matrix) sqrt(colSums(standardized^2)) else standardized
    }))
    colnames(values) <- names
    measure <- if (is_matrix) "Size of standardized coefficients" else "Standardized coefficient"
    return(list(values = values, measure = measure))
  }
  # Unlike a norm of coefficients, this does not depend on a reference level or a spline's basis.
  is_alone <- !groups %in% path$groups[duplicated(path$groups)]
  members <- split(seq_along(columns), ifelse(is_alone, names, groups))
  values <- do.call(cbind, lapply(members, function(own) {
    x <- as.matrix(path$x[, columns[own], drop = FALSE])
    vapply(betas, function(beta) sqrt(sum((spreads(x %*% take_rows(beta, own)) / unit)^2)), 0)
  }))
  list(values = values, measure = paste0("SD of the group's effect", if (is_plain) " / SD of y"))
}

plot_paths <- function(data, ...) {
  along <- data$along
  values <- data$values
  named <- data$named
  last <- values[nrow(values), ]
  labels <- short_labels(colnames(values)[named])
  margins <- graphics::par("mai")
  margins[4] <- max(margins[4], graphics::strwidth(labels, "inches", cex = 0.8) + 0.2)
  old <- graphics::par(mai = margins)
  on.exit(graphics::par(old))

  open_plot(along, c(0, values), data$frame, ...)
  graphics::abline(h = 0, col = "grey65")
  graphics::abline(v = data$mark, lty = 3)
  colours <- rep("grey60", ncol(values))
  colours[named] <- rep_len(grDevices::palette.colors(7, "Dark 2"), length(named))
  if (length(named) > 0) {
    heights <- spread_out(last[named], 1.3 * graphics::strheight("M", cex = 0.8))
    heights <- heights + max(0, graphics::par("usr")[3] - heights[1])
    graphics::mtext(
      labels, side = 4, at = heights, line = 0.3, las = 1, cex = 0.8 * graphics::par("cex"),
      col = colours[named]
    )
  }
  if (ncol(values) > 0) {
    type <- if (length(along) > 1) "l" else "p"
    graphics::matlines(along, values, type = type, lty = 1, lwd = 1.5, pch = 19, col = colours)
  }
}

# The nearest rising heights that are at least `gap` apart.
spread_out <- function(heights, gap) {
  steps <- gap * seq_along(heights)
  stats::isoreg(heights - steps)$yf + steps
}
