certify <- function(object, ...) {
  UseMethod("certify")
}

certify.subshrink <- function(object, ..., time_limit = 60, gap = NULL, solver = "native",
                              big_m = NULL, progress = NULL) {
  refuse_dots(...)
  check_format(object)
  options <- scalars(
    time_limit = time_limit, gap = gap, solver = solver, big_m = big_m, progress = progress
  )
  prove(object, object$k, object$lambda, list(fit_model(object)), options)[[1]]
}

certify.subshrink_path <- function(object, ..., lambda = NULL, time_limit = 60, gap = NULL,
                                   solver = "native", big_m = NULL, progress = NULL) {
  refuse_dots(...)
  check_format(object)
  options <- scalars(
    time_limit = time_limit, gap = gap, solver = solver, big_m = big_m, progress = progress
  )
  lambda <- path_lambda(object, scalars(lambda = lambda)$lambda)
  if (!lambda %in% object$lambda) {
    grid <- list(k_max = max(object$k), lams = lambda)
    object <- new_path(training_of(object), grid, object$search)
  }
  certificates <- prove(object, object$k, lambda, path_models(object, NULL, lambda), options)
  for (i in seq_along(certificates)) {
    certificates[[i]]$fit$call <- cell_call(object$call, object$k[i], lambda)
  }
  structure(certificates, names = object$k, class = "subshrink_certificates")
}

# A certificate for each of `k`, starting from the model in the same place of `models`.
prove <- function(object, k, lambda, models, options) {
  cells <- Map(function(k, model) list(k = k, support = as.list(model$support - 1L)), k, models)
  results <- call_core("certify", object, c(list(lam = lambda, cells = unname(cells)), options))
  lapply(results, function(result) {
    tuned_by <- object[["tuned_by"]]
    if (!is.null(tuned_by) && result$improved) {
      tuned_by$superseded <- TRUE
    }
    fit <- new_fit(training_of(object), result$fit, object[["tuning"]], tuned_by, result$proof)
    facts <- list(
      format_version = format_version, upper_bound = fit$objective, improved = result$improved
    )
    structure(c(result$proof, facts, list(fit = fit)), class = "subshrink_certificate")
  })
}

# The call that fits one cell of a path alone.
cell_call <- function(call, k, lambda) {
  call <- call[!names(call) %in% c("k_max", "lambdas", "n_lambda")]
  call$k <- as.double(k)
  call$lambda <- lambda
  generic_call(call, "subshrink")
}
