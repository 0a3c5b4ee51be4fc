# The one place that calls Python. Its errors, warnings and interrupts become R's own.
call_core <- function(action, training, options) {
  model <- list(
    y = training$y - offset_or_zero(training$offset),
    X = training$x,
    penalty = training$penalty,
    intercept = training$intercept,
    standardize = training$standardize
  )
  reply <- core()$run(action, model, options, interactive())
  for (text in reply$warnings) {
    warning(warningCondition(text, class = "subshrink_warning"))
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

# Options that are one value or NULL. An NA must not cross: reticulate makes TRUE of it.
scalars <- function(...) {
  values <- list(...)
  for (name in names(values)) {
    value <- values[[name]]
    if (!is.null(value) && !(is.atomic(value) && length(value) == 1 && !is.na(value))) {
      fail(name, " must be a single value, not ", describe(value), ".")
    }
  }
  lapply(values, as.vector)
}

grid_options <- function(lambdas, n_lambda) {
  if (!is.null(lambdas) && !(is.numeric(lambdas) && length(lambdas) > 0 && !anyNA(lambdas))) {
    fail("lambdas must be one or more numbers with no NA, or NULL for the default grid.")
  }
  c(list(lams = as.vector(lambdas)), scalars(n_lambda = n_lambda))
}

search_options <- function(method, effort, seed, n_jobs, progress) {
  if (is.null(seed)) {
    seed <- sample.int(.Machine$integer.max, 1)
  }
  scalars(method = method, effort = effort, seed = seed, n_jobs = n_jobs, progress = progress)
}
