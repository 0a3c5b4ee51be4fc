# A model is a list: `support`, the positions of its columns; `values`, their coefficients;
# `constant`, the intercept or NULL; and for grades the `thresholds`. If the family has a matrix,
# `values` has a column and `constant` a value for each class or response.

# From the numbers of the core, whose intercepts for grades are minus the thresholds.
new_model <- function(training, support, values, constant) {
  model <- list(support = support, values = shaped(values, training), constant = NULL)
  if (can(training, "thresholds")) {
    model$thresholds <- stats::setNames(-as.vector(constant), threshold_names(training))
  } else if (training$intercept) {
    model$constant <- as.vector(constant)
  }
  model
}

# Coefficients as a vector, or as a matrix if the family has one.
shaped <- function(values, object, names = NULL) {
  if (!can(object, "matrix")) {
    return(stats::setNames(as.vector(values), names))
  }
  outputs <- outputs_of(object)
  matrix(values, ncol = length(outputs), dimnames = list(names, outputs))
}

fit_model <- function(fit) {
  model <- list(
    support = fit$support,
    values = shaped(take_rows(fit$coefficients, fit$support + fit$intercept), fit),
    constant = if (fit$intercept) as.vector(take_rows(fit$coefficients, 1))
  )
  model$thresholds <- fit[["thresholds"]]
  model
}

every_coefficient <- function(model, training) {
  values <- matrix(0, ncol(training$x), NCOL(model$values))
  values[model$support, ] <- model$values
  names <- c(if (training$intercept) "(Intercept)", colnames(training$x))
  shaped(rbind(model$constant, values), training, names)
}

# For each of a model's columns.
is_nonzero <- function(model) rowSums(as.matrix(model$values) != 0) > 0

# The places in a fit's `coefficients` of the intercept and the selected columns.
model_rows <- function(fit) c(if (fit$intercept) 1, fit$support + fit$intercept)

# `x` holds the model's columns only. Thresholds are no part of it.
linear_predictor <- function(model, x, offset) {
  values <- as.matrix(x %*% model$values) + offset_or_zero(offset)
  if (!is.null(model$constant)) {
    values <- values + rep(model$constant, each = nrow(values))
  }
  dimnames(values) <- list(rownames(x), colnames(model$values))
  if (is.matrix(model$values)) values else stats::setNames(as.vector(values), rownames(x))
}

training_predictor <- function(training, model) {
  linear_predictor(model, training$x[, model$support, drop = FALSE], training$offset)
}

# The model in one row of a path's `cells`.
cell_model <- function(path, cell) {
  sizes <- path$cells$n_selected
  entries <- sum(sizes[seq_len(cell - 1)]) + seq_len(sizes[cell])
  entries <- entries[order(path$support[entries])]
  values <- take_rows(path$values, entries)
  new_model(path, path$support[entries], values, take_rows(path$constants, cell))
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

# One model's vector or matrix as it is. Those of several gain a last dimension, for the model.
side_by_side <- function(parts) {
  first <- parts[[1]]
  if (length(parts) == 1) {
    first
  } else if (is.matrix(first)) {
    array(unlist(parts), c(dim(first), length(parts)), c(dimnames(first), list(names(parts))))
  } else {
    do.call(cbind, parts)
  }
}
