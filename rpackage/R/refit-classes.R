# polr() and multinom() search by BFGS, which stops early if columns differ in scale. So they start
# at the core's solution. The start stays out of the result's call, which update() can then change.
refit_classes <- function(fit, model, arguments) {
  frame <- suppressWarnings(stats::model.frame(model$formula, model$rows))
  x <- stats::model.matrix(attr(frame, "terms"), frame, arguments$contrasts)
  decomposition <- qr(x, tol = 1e-11)
  if (ncol(x) == 0) {
    fail("refit() has nothing to fit: the model has no columns and no intercept.")
  }
  if (decomposition$rank < ncol(x)) {
    redundant <- colnames(x)[decomposition$pivot[-seq_len(decomposition$rank)]]
    fail(
      "refit() has no single answer: the other columns determine ", quoted(redundant), ". Leave ",
      "those out of the model."
    )
  }
  solved <- suppressWarnings(unshrunk(fit))
  if (length(solved$likelihood$diverging) > 0) {
    fail(
      "refit() has no finite answer: there is separation by ", quoted(solved$likelihood$diverging),
      ". Keep to the shrunk fit, or merge rare classes."
    )
  }
  eta <- take_rows(solved$linear.predictors - offset_or_zero(fit$offset), refit_rows(fit))
  plan <- if (can(fit, "thresholds")) polr_plan else multinom_plan
  plan <- plan(qr.coef(decomposition, eta), solved, x)
  call <- as.call(c(plan$call, arguments, Hess = TRUE, plan$options))
  result <- eval(as.call(c(as.list(call), plan$start)), environment(model$formula))
  result$call <- call
  if (kappa(result$Hessian, exact = TRUE) > 1 / sqrt(.Machine$double.eps)) { # as vcov() cuts it
    warn(
      "The standard errors of ", deparse(plan$call), "() are wrong for columns that lie far from ",
      "0 or differ much in scale, as these do. Centre and scale them, and fit again."
    )
  }
  result
}

# `beta` is for the columns of `x`, the first of which is constant.
polr_plan <- function(beta, solved, x) {
  require_package("MASS")
  if (length(solved$thresholds) == 1) {
    fail("refit() needs three grades or more, as MASS::polr() does. Use family = \"binomial\".")
  }
  steps <- 1e-5 / c(apply(abs(x), 2, max)[-1], rep(1, length(solved$thresholds))) # for the Hessian
  start <- unname(c(beta[-1], solved$thresholds - beta[1]))
  list(call = quote(MASS::polr), start = list(start = start, control = list(ndeps = steps)))
}

# In the network, each class has an unused bias before its coefficients. Two classes are one unit.
multinom_plan <- function(beta, solved, x) {
  require_package("nnet")
  weights <- rbind(0, beta - beta[, 1])
  weights <- as.vector(if (ncol(beta) == 2) weights[, 2] else weights)
  options <- list(model = TRUE, trace = FALSE, MaxNWts = max(1000, length(weights)))
  list(call = quote(nnet::multinom), options = options, start = list(Wts = weights))
}
