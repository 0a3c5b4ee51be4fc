#' @rdname predict.subshrink_path
#' @export
# One row for each cell, or for those at `lambda`, with the names of the selected columns.
summary.subshrink_path <- function(object, lambda = NULL, ...) {
  refuse_dots(...)
  object <- upgraded(object)
  lambda <- if (is.null(lambda)) object$lambda else path_lambda(object, lambda)
  if (!all(lambda %in% object$lambda)) {
    grid <- list(k_max = max(object$k), lams = lambda)
    object <- new_path(training_of(object), grid, object$search)
  }
  rows <- which(object$cells$lambda %in% lambda)
  supports <- lapply(rows, function(cell) cell_model(object, cell)$support)
  table <- object$cells[rows, ]
  table$selected <- vapply(supports, function(own) toString(colnames(object$x)[own]), "")
  measures <- tryCatch(path_measures(object, table, supports), subshrink_setup_error = function(e) {
    warn("The measures of fit need Python, and are left out. ", conditionMessage(e))
    list()
  })
  table[names(measures)] <- measures
  row.names(table) <- NULL
  table
}

# The core keeps nothing between calls, so it searches the path again, from the same seed.
path_measures <- function(path, cells, supports) {
  lambda <- unique(cells$lambda)
  grid <- c(list(k_max = max(path$k), lams = path$lambda), path$search)
  found <- call_core("measures", path, list(path = grid, lams = lambda))
  n_sizes <- length(found$supports) / length(lambda)
  places <- (match(cells$lambda, lambda) - 1) * n_sizes + pmin(cells$k + 1, n_sizes)
  is_same <- mapply(function(own, again) {
    setequal(setdiff(own, path$keep), unlist(again) + 1L)
  }, supports, found$supports[places])
  if (!all(is_same)) {
    warn(
      "Today's search finds other columns for ", sum(!is_same), " of this path's models, so their ",
      "measures are NA. Fit the path again with update()."
    )
  }
  measures <- lapply(found$measures, function(values) {
    replace(values[places], !is_same | is.nan(values[places]), NA)
  })
  is_share <- names(measures) == "rsquared_adj"
  measures[is_share] <- lapply(measures[is_share], round, 12) # the empty model's 0 prints as 0
  stats::setNames(measures, replace(names(measures), is_share, "adj.r.squared"))
}
