# The complete rows of a matrix and a response, and the model to fit to them.
new_training <- function(x, y, weights, offset, keep, groups, penalty, intercept, standardize,
                         family, ties, strata, min_count, cluster, bounds, hierarchy, exclusive,
                         weight_type, missing, power, event) {
  if (is.character(x) && length(x) == 1) {
    fail("x is text. Write a formula without quotes, or convert it with as.formula().")
  }
  if (missing(y)) {
    fail("Give a formula and data, as in y ~ ., or a matrix x and a response y.")
  }
  origin <- attr(x, "subshrink_origin") # what only the formula method knows
  if (!is.null(origin)) {
    attr(x, "subshrink_origin") <- NULL
  }
  x <- as_predictors(x, "x")
  model <- chosen_model(family, ties, strata, power, event)
  first <- first_part(y)
  y <- family_of(model)$read(y, "y", nrow(x))
  # A formula's strata are labelled already, and a second labelling would escape them twice.
  is_labelled <- !is.null(origin) && is.factor(strata)
  strata <- if (is_labelled) factor(strata) else as_strata(strata, "strata", nrow(x))
  cluster <- as_clusters(cluster, nrow(x))
  if (!is.null(offset)) {
    offset <- as_column(offset, "offset", nrow(x))
  }
  if (!is.null(weights)) {
    weights <- as_column(weights, "weights", nrow(x))
  }
  if (ncol(x) == 0) {
    fail("The model has no predictors to choose from. Give it at least one.")
  }
  has_names <- !is.null(colnames(x))
  colnames(x) <- column_names(x)
  check_unique(colnames(x), "the model matrix")
  omitted <- gaps <- NULL
  imputes <- is_imputing(missing)
  unfilled <- if (imputes) x[, 0, drop = FALSE] else x
  if (anyNA(unfilled) || anyNA(list(y, offset, weights, strata, cluster), recursive = TRUE)) {
    complete <- complete_rows(unfilled, y, offset, weights, strata, cluster)
    omitted <- structure(which(!complete), class = "omit")
    gaps <- matrix_gaps(unfilled, y, offset, weights, strata, cluster)
    check_rows_left(nrow(x) - length(omitted), nrow(x), gaps, imputes)
    if (is.null(rownames(x))) {
      rownames(x) <- seq_len(nrow(x))
    }
    x <- x[-unclass(omitted), , drop = FALSE]
    y <- take_rows(y, -unclass(omitted))
    strata <- strata[-unclass(omitted), drop = TRUE]
    cluster <- cluster[-unclass(omitted), drop = TRUE]
    offset <- offset[-omitted]
    weights <- weights[-omitted]
  }
  check_values(x, y, offset, "the data")
  check_weights(weights, "weights")
  imputed <- if (imputes) imputed_matrix(x, weights) else list(x = x)
  x <- imputed$x
  groups <- groups_with_flags(groups, colnames(x), imputed$fills$flagged)
  weight_type <- scalars(weight_type = weight_type)$weight_type
  if (identical(weight_type, "sampling") && !is.null(weights)) {
    weights <- weights * sum(weights) / sum(weights^2) # as the core has them
  }
  if (!check_flag(intercept, "intercept") && can(model, "thresholds")) {
    fail("Grades need their thresholds, which stand for the intercept. Do not remove it.")
  }
  classes <- classes_of(y, model)
  keep <- kept_columns(keep, colnames(x))
  training <- list(
    format_version = format_version,
    family = model$family, theta = model$theta, ties = model$ties,
    power = model[["power"]], event = model[["event"]],
    penalty = scalars(penalty = penalty)$penalty,
    intercept = intercept && can(model, "intercept"),
    standardize = check_flag(standardize, "standardize"),
    min_count = scalars(min_count = min_count)$min_count,
    x = x, y = coded_response(y, classes, "the data"), classes = classes,
    weights = weights, weight_type = weight_type, offset = offset, strata = strata,
    cluster = cluster, cluster_name = if (!is.null(cluster)) "given",
    keep = keep, groups = apart_from_kept(groups, keep),
    fills = imputed$fills, filled = imputed$filled,
    constraints = new_constraints(bounds, hierarchy, exclusive, colnames(x)),
    imputations = NULL,
    na.action = omitted, gaps = gaps, has_names = has_names, role_names = NULL,
    first_part = if (is.matrix(y)) first, codes = NULL
  )
  replace(training, names(origin), origin)
}

# The family, with the options that only some families take.
chosen_model <- function(family, ties, strata, power, event) {
  model <- chosen_family(family)
  given <- c(list(strata = strata, ties = ties), scalars(power = power, event = event))
  for (name in names(Filter(Negate(is.null), given))) {
    require_ability(model, name)
  }
  if (!is.null(power) && !is.null(model[["power"]])) {
    fail("The power is given twice. Leave it out, or give family = \"tweedie\".")
  }
  model$ties <- if (can(model, "ties")) chosen_type(ties, c("efron", "breslow"), model, "ties")
  model$power <- if (can(model, "power")) c(given$power, model[["power"]], 1.5)[1]
  model$event <- given$event
  model
}

check_weights <- function(weights, name) {
  if (!is.null(weights) && !(are_non_negative(weights) && any(weights > 0))) {
    fail(name, " must be finite and 0 or more, and not all 0. A weight counts repeats of a row.")
  }
}

weights_or_ones <- function(object) {
  if (is.null(object$weights)) rep(1, NROW(object$y)) else object$weights
}

column_names <- function(x, prefix = "x") {
  names <- if (is.null(colnames(x))) character(ncol(x)) else colnames(x)
  blank <- which(is.na(names) | !nzchar(names))
  replace(names, blank, sprintf("%s%d", prefix, blank))
}

row_names <- function(x) if (is.null(rownames(x))) as.character(seq_len(nrow(x))) else rownames(x)

is_numbers <- function(x) is.numeric(x) || is.logical(x)

as_predictors <- function(x, name) {
  if (is_sparse(x)) {
    return(as_sparse(x))
  }
  if (isS4(x) && inherits(x, "Matrix")) {
    x <- as.matrix(x)
  }
  x <- if (is.data.frame(x)) columns_by_meaning(x, read = plain_values) else plain_values(x, name)
  if (is.data.frame(x)) {
    other <- names(x)[!vapply(x, is_numbers, NA)]
    if (length(other) > 0) {
      fail(
        name, " must hold numbers, unlike its column ", quoted(other),
        ". For factors, fit with a formula: subshrink(y ~ ., data)."
      )
    }
    x <- data.matrix(as.matrix(x))
  } else if (!is_numbers(x) || length(dim(x)) > 2) {
    fail(name, " must be a numeric matrix, a sparse matrix or a data frame, not ", describe(x), ".")
  }
  x <- as.matrix(x)
  # Doubles, as an integer or logical NA would reach Python as a number.
  matrix(as.double(x), nrow(x), ncol(x), dimnames = dimnames(x))
}

as_column <- function(values, name, n) {
  if (is.data.frame(values) && ncol(values) == 1) {
    values <- values[[1]]
  }
  if (isS4(values) && inherits(values, "Matrix") && ncol(values) == 1) {
    values <- as.matrix(values)
  }
  if (!is_numbers(values) || NCOL(values) != 1) {
    fail(name, " must be one numeric column, not ", describe(values), ".")
  }
  if (length(values) != n) {
    fail(name, " has ", length(values), " values for ", n, " rows. Give one for each row.")
  }
  as.double(plain_values(values, name))
}

check_values <- function(x, y, offset, where) {
  if (nrow(x) == 0) {
    fail("There are no complete rows in ", where, ". Look for columns that are mostly NA.")
  }
  columns <- unique(entries_where(x, is.infinite)$columns)
  infinite <- c(
    if (any(is.infinite(unlist(y, use.names = FALSE)))) "the response",
    if (any(is.infinite(offset))) "the offset",
    if (length(columns) > 0) quoted(colnames(x)[columns])
  )
  if (length(infinite) > 0) {
    fail(
      "There are infinite values in ", where, ": see ", toString(infinite),
      ". Remove those rows, set the values to NA, or change the transform that makes them.",
      if (any(offset == -Inf)) " An offset of -Inf is the log of zero exposure."
    )
  }
}

offset_or_zero <- function(offset) if (is.null(offset)) 0 else offset

# What a fit or a path knows apart from its estimates.
training_of <- function(object) {
  fields <- c(
    "format_version", "family", "penalty", "intercept", "standardize", "x", "y", "offset",
    "na.action", "weights", "keep", "groups", "gaps", "has_names", "seed", "settings", "call",
    "formula", "design", "theta", "ties", "strata", "classes", "min_count", "cluster",
    "cluster_name", "constraints", "role_names", "weight_type", "first_part", "codes",
    "imputations", "fills", "filled", "power", "event"
  )
  unclass(object)[intersect(fields, names(object))]
}
