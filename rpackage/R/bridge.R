# The one place that calls Python. Its errors, warnings and interrupts become R's own.
# `training` is NULL for an action that needs no model.
call_core <- function(action, training, options, makeup = NULL) {
  model <- if (!is.null(training)) plain_model(training, makeup)
  reply <- core()$run(action, model, options, interactive())
  for (text in reply$warnings) {
    warn(text)
  }
  if (reply$interrupted) {
    signalCondition(structure(list(), class = c("interrupt", "condition")))
    invokeRestart("abort")
  }
  if (!is.null(reply$error)) {
    fail(reply$error)
  }
  # NumPy's vectors arrive as arrays of one dimension.
  rapply(reply$value, as.vector, how = "replace")
}

plain_model <- function(training, makeup) {
  list(
    y = training$y,
    X = plain_matrix(training$x),
    family = training$family,
    theta = training$theta,
    ties = training$ties,
    power = training[["power"]],
    event = if (!is.null(training[["event"]])) as.character(training[["event"]]),
    strata = if (!is.null(training$strata)) as.integer(training$strata),
    cluster = if (!is.null(training[["cluster"]])) as.integer(training[["cluster"]]),
    offset = training$offset,
    weights = training[["weights"]],
    weight_type = training[["weight_type"]],
    keep = as.list(training$keep - 1L),
    groups = if (!is.null(training$groups)) match(training$groups, unique(training$groups)),
    penalty = training$penalty,
    intercept = training$intercept || can(training, "thresholds"),
    standardize = training$standardize,
    min_count = training$min_count,
    imputations = plain_imputations(training),
    constraints = if (!is.null(training$constraints)) plain_constraints(training$constraints),
    names = c(plain_names(training), if (length(makeup) > 0) list(makeup = makeup))
  )
}

# What the core needs to restore a fit, and to repeat its tuning.
plain_fit <- function(fit) {
  c(list(k = fit$k, lam = fit$lambda, support = as.list(fit$support - 1L)), tuning_of(fit))
}

plain_tuning <- function(fit) {
  cells <- fit$tuning
  if (!is.null(cells)) {
    se <- replace(as.double(cells$se), is.na(cells$se), NaN)
    list(k = cells$k, lam = cells$lambda, error = cells$error, se = se)
  }
}

# What the core's messages and summaries call the parts of the model.
plain_names <- function(training) {
  roles <- training[["role_names"]]
  response <- c(roles$response, response_name(training))[1]
  parts <- colnames(training$y)
  is_named <- length(parts) > 0 && all(nzchar(parts)) && !anyDuplicated(parts)
  list(
    columns = enc2utf8(as.character(colnames(training$x))), response = response,
    y = if (NCOL(training$y) == 1) list(response) else if (is_named) as.list(parts),
    weights = roles$weights, offset = roles$offset, cluster = training$cluster_name,
    strata = c(roles$strata, training[["likelihood"]][["strata"]])[1],
    event = if (!is.null(training$classes)) as.character(training$classes[2]),
    classes = if (can(training, "classes") || can(training, "event")) {
      as.list(enc2utf8(class_names(training)))
    },
    rows = if (can(training, "survival") && ncol(training$y) == 3) enc2utf8(row_names(training$x)),
    successes = training[["first_part"]], codes = training[["codes"]],
    groups = as.list(as.character(unique(training$groups))),
    n_dropped = length(training$na.action), gaps = as.list(training$gaps),
    filled = as.list(training[["filled"]]$counts),
    filled_columns = lapply(training[["filled"]]$columns, function(own) as.list(own - 1L)),
    factors = reference_factors(training[["design"]])
  )
}

# Options that are one value or NULL. An NA must not cross: reticulate makes TRUE of it.
scalars <- function(...) {
  values <- lapply(list(...), plain_values)
  for (name in names(values)) {
    value <- values[[name]]
    if (!is.null(value) && !(is.atomic(value) && length(value) == 1 && !is.na(value))) {
      fail(name, " must be a single value, not ", describe(value), ".")
    }
  }
  lapply(values, as.vector)
}

grid_options <- function(lambdas, n_lambda) {
  lambdas <- plain_values(lambdas, "lambdas")
  if (!is.null(lambdas) && !(is.numeric(lambdas) && length(lambdas) > 0 && !anyNA(lambdas))) {
    fail("lambdas must be one or more numbers with no NA, or NULL for the default grid.")
  }
  c(list(lams = as.vector(lambdas)), scalars(n_lambda = n_lambda))
}

search_options <- function(method, effort, seed, n_jobs, progress) {
  seed <- seed_or_drawn(seed)
  scalars(method = method, effort = effort, seed = seed, n_jobs = n_jobs, progress = progress)
}

seed_or_drawn <- function(seed) if (is.null(seed)) sample.int(.Machine$integer.max, 1) else seed
