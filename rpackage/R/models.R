# A model is a list: `support`, the positions of its columns; `values`, their coefficients; and
# `constant`, the intercept or NULL.

fit_model <- function(fit) {
  list(
    support = fit$support,
    values = unname(fit$coefficients[fit$support + fit$intercept]),
    constant = if (fit$intercept) fit$coefficients[[1]]
  )
}

every_coefficient <- function(model, training) {
  values <- replace(numeric(ncol(training$x)), model$support, model$values)
  names <- c(if (training$intercept) "(Intercept)", colnames(training$x))
  stats::setNames(c(model$constant, values), names)
}

# `x` holds the model's columns only.
linear_predictor <- function(model, x, offset) {
  values <- as.vector(as.matrix(x %*% model$values)) + sum(model$constant) + offset_or_zero(offset)
  stats::setNames(values, rownames(x))
}

training_predictor <- function(training, model) {
  linear_predictor(model, training$x[, model$support, drop = FALSE], training$offset)
}

# The model in one row of a path's `cells`.
cell_model <- function(path, cell) {
  sizes <- path$cells$n_selected
  entries <- sum(sizes[seq_len(cell - 1)]) + seq_len(sizes[cell])
  entries <- entries[order(path$support[entries])]
  list(
    support = path$support[entries],
    values = path$values[entries],
    constant = if (path$intercept) path$constants[cell]
  )
}

path_models <- function(path, k, lambda) {
  k <- if (is.null(k)) path$k else k
  if (!are_non_negative(k) || any(k != round(k))) {
    fail("k must be one or more whole numbers, 0 or more.")
  }
  each_cell(k, path_lambda(path, lambda), function(k, lambda) path_model(path, k, lambda))
}

# `action` at every pair of `k` and `lambda`, labelled by whichever varies. Either may be NULL.
each_cell <- function(k, lambda, action) {
  given <- Filter(Negate(is.null), list(k = k, lambda = lambda))
  if (!all(vapply(given, are_non_negative, NA))) {
    fail("k and lambda must be finite numbers, 0 or more.")
  }
  cells <- expand.grid(given)
  results <- lapply(seq_len(nrow(cells)), function(i) action(cells$k[i], cells$lambda[i]))
  labels <- lapply(names(which(lengths(given) > 1)), function(name) {
    paste0(name, "=", if (name == "k") cells$k else signif(cells$lambda, 4))
  })
  if (length(labels) > 0) {
    names(results) <- do.call(paste, c(labels, sep = ","))
  }
  results
}

are_non_negative <- function(x) is.numeric(x) && length(x) > 0 && all(is.finite(x) & x >= 0)

path_lambda <- function(path, lambda) {
  if (is.null(lambda)) {
    if (length(path$lambda) > 1) {
      fail("This path has ", length(path$lambda), " values of lambda. Choose with lambda = .")
    }
    return(path$lambda)
  }
  if (!are_non_negative(lambda)) {
    fail("lambda must be one or more finite numbers, 0 or more.")
  }
  lambda
}

# A cell on the grid is read. Any other is solved, which needs Python.
path_model <- function(path, k, lambda) {
  cell <- which(path$cells$k == min(k, n_units(path)) & path$cells$lambda == lambda)
  if (length(cell) == 1) {
    return(cell_model(path, cell))
  }
  estimates <- call_core("fit", path, c(list(k = k, lam = lambda), path$search))
  fit_model(new_fit(training_of(path), estimates))
}

# A vector for one model, and a matrix with a column each for several.
side_by_side <- function(columns) {
  if (length(columns) == 1) columns[[1]] else do.call(cbind, columns)
}
