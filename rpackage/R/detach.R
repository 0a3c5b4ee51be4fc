# Swap the formula's environment for one with only the functions and constants that it names,
# so that a saved fit is small and complete. `inputs` are the variables that new rows must bring.
detach_design <- function(design, data, n) {
  expressions <- as.call(c(as.list(attr(design$terms, "predvars")), design$offset, design$strata))
  home <- if (is.environment(data)) data else environment(design$terms)
  kept <- new.env(parent = globalenv())
  variables <- all.vars(expressions)
  design$inputs <- if (is.list(data)) intersect(variables, names(data))
  for (name in setdiff(variables, design$inputs)) {
    value <- get0(name, home)
    if (NROW(value) == n && !is.function(value)) {
      design$inputs <- c(design$inputs, name)
    } else if (exists(name, home)) {
      kept[[name]] <- detach_function(value)
    }
  }
  for (name in setdiff(all.names(expressions), variables)) {
    value <- get0(name, home, mode = "function")
    if (!is.null(value) && !identical(value, get0(name, baseenv()))) {
      kept[[name]] <- detach_function(value)
    }
  }
  environment(design$terms) <- kept
  design
}

# A user's function, with copies of just the user's objects that it names. `depth` ends recursion.
detach_function <- function(value, depth = 5) {
  if (typeof(value) != "closure" || isNamespace(environment(value)) || depth == 0) {
    return(value)
  }
  home <- environment(value)
  used <- c(all.names(body(value)), unlist(lapply(formals(value), all.names)))
  if (isS4(value) || any(c("get", "get0", "eval", "<<-", "...", "UseMethod") %in% used)) {
    return(value) # what it needs cannot be read from its text
  }
  kept <- new.env(parent = topenv(home))
  for (name in setdiff(used, names(formals(value)))) {
    if (is_users(name, home)) {
      kept[[name]] <- detach_function(get(name, home), depth - 1)
    }
  }
  value <- utils::removeSource(value)
  environment(value) <- kept
  value
}

# Whether `name` is defined between `env` and the workspace, rather than by a package.
is_users <- function(name, env) {
  if (isNamespace(env) || identical(env, baseenv()) || identical(env, emptyenv())) {
    return(FALSE)
  }
  exists(name, env, inherits = FALSE) ||
    (!identical(env, globalenv()) && is_users(name, parent.env(env)))
}
