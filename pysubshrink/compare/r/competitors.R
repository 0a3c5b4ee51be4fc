# For least squares, every function is given a centred x and y whose columns have mean square 1, so
# no intercept is returned. A grid comes back as its nonzero coefficients, with `reached` false for
# the cells beyond the end of a path that stopped early.

path_length <- 100

installed_version <- function(package) {
  found <- requireNamespace(package, quietly = TRUE)
  list(version = if (found) as.integer(unlist(utils::packageVersion(package))) else integer())
}

seeded <- function(seed, name, ...) {
  set.seed(seed, kind = "Mersenne-Twister", normal.kind = "Inversion", sample.kind = "Rejection")
  get(name, mode = "function")(...)
}

# `fit(value)` gives one path, with a column for each model.
stack_paths <- function(values, fit, steps = path_length) {
  parts <- lapply(seq_along(values), function(i) {
    beta <- as.matrix(fit(values[[i]]))
    at <- which(beta != 0, arr.ind = TRUE)
    reached <- seq_len(steps) %in% which(is.finite(colSums(beta)))
    list(reached = reached, cell = (i - 1) * steps + at[, 2], column = at[, 1], value = beta[at])
  })
  do.call(Map, c(list(f = c), parts))
}

grid_glmnet <- function(x, y) {
  stack_paths(1, function(alpha) glmnet::glmnet(x, y, alpha = alpha, nlambda = path_length)$beta)
}

fit_glmnet <- function(x, y, family, offset = NULL, strata = NULL, ties = NULL, dispersion = NULL) {
  if (ncol(x) == 1) x <- cbind(x, 0) # glmnet needs two columns.
  if (family == "cox") {
    # Only the order of the times matters, and glmnet refuses a time of 0.
    y <- survival::Surv(rank(y[, 1], ties.method = "min"), y[, 2])
    if (!is.null(strata)) y <- glmnet::stratifySurv(y, strata)
    return(glmnet::glmnet(x, y, family = "cox", offset = offset, cox.ties = ties))
  }
  if (family == "binomial") y <- y[, 2:1] # glmnet takes the failures first.
  family <- switch(family,
    gamma = stats::Gamma("log"),
    negative_binomial = MASS::negative.binomial(1 / dispersion),
    family
  )
  glmnet::glmnet(x, y, family = family, offset = offset)
}

lambdas_glmnet <- function(...) list(lambda = fit_glmnet(...)$lambda)

# As in cv.glmnet, the rows get a path of their own, which is then read at `lambdas`.
family_glmnet <- function(lambdas, family, ...) {
  beta <- stats::coef(fit_glmnet(family = family, ...), s = lambdas)
  if (family == "cox") beta <- rbind(0, beta)
  slopes <- stack_paths(1, function(...) beta[-1, , drop = FALSE], steps = length(lambdas))
  c(slopes, list(intercept = beta[1, ]))
}

ridge_weights <- 10^seq(1, -3, length.out = 15)

# gcdnet's default loss is a classifier's.
enet_path <- function(x, y, lambda2, ...) {
  gcdnet::gcdnet(x, y, nlambda = path_length, method = "ls", lambda2 = lambda2, ...)$beta
}

grid_enet <- function(x, y) {
  stack_paths(ridge_weights, function(lambda2) enet_path(x, y, lambda2))
}

# `pilot` is the cell of grid_enet that gives the weights, counted from 0.
grid_adaptive_enet <- function(x, y, pilot) {
  first <- enet_path(x, y, ridge_weights[pilot %/% path_length + 1])[, pilot %% path_length + 1]
  weights <- (abs(first) + 1 / nrow(x))^-3
  # The weights span many powers of ten, so the default path would admit only the strongest columns.
  stack_paths(ridge_weights, function(lambda2) {
    enet_path(x, y, lambda2, pf = weights, lambda.factor = 1e-5)
  })
}

# max.iter is a budget for the whole path, which ends where it runs out.
grid_mnet <- function(x, y) {
  stack_paths(seq_len(15) / 15, function(alpha) {
    ncvreg::ncvreg(
      x, y,
      penalty = "MCP", alpha = alpha, nlambda = path_length,
      lambda.min = if (nrow(x) > ncol(x)) 0.001 else 0.01,
      max.iter = 1e5, convex = FALSE, returnX = FALSE
    )$beta[-1, , drop = FALSE]
  })
}

# With fewer than min(n, 500) columns, SSLASSO 1.2.3 leaves the first row out of X'y and never
# updates the residuals from which it estimates the variance. Columns of zeros, which cannot enter,
# keep it on its other branch. The prior reads b only through b + ncol(x), which stays at 2p.
grid_sslasso <- function(x, y) {
  p <- ncol(x)
  affected <- utils::packageVersion("SSLASSO") >= "1.2.3"
  padding <- if (affected) max(0, min(nrow(x), 500) - p) else 0
  x <- cbind(x, matrix(0, nrow(x), padding))
  stack_paths("unknown", function(variance) {
    SSLASSO::SSLASSO(x, y, variance = variance, b = p - padding)$beta[seq_len(p), , drop = FALSE]
  })
}

# L0Learn picks its own lambdas from the data, so cells are matched across folds by size: a path's
# cell k is its last model with at most k columns.
grid_l0learn <- function(x, y) {
  largest <- 50
  fit <- L0Learn::L0Learn.fit(
    x, y,
    penalty = "L0L2", algorithm = "CDPSI", nGamma = 15, maxSuppSize = largest
  )
  stack_paths(fit$beta, steps = largest + 1, function(beta) {
    beta <- cbind(0, as.matrix(beta))
    sizes <- colSums(beta != 0)
    beta[, vapply(0:largest, function(k) max(which(sizes <= k)), integer(1)), drop = FALSE]
  })
}

# The defaults would fix both tau and the noise variance at 1.
posterior_horseshoe <- function(x, y) {
  fit <- horseshoe::horseshoe(y, x, method.tau = "truncatedCauchy", method.sigma = "Jeffreys")
  list(mean = fit$BetaHat, selected = horseshoe::HS.var.select(fit, y, "intervals"), chains = 1)
}

# The settings are those of ebreg's own example. Its prior on the size goes with a variance that is
# estimated once: beside the default prior on the variance, chains settle on one column or all.
# ebreg stops with an error if its cross-validated lasso start is empty, and on some chains that
# accept their first move. Both depend on the random numbers, so it gets several tries.
posterior_ebreg <- function(x, y) {
  grDevices::pdf(NULL) # It always draws the lasso's cross-validation curve.
  on.exit(grDevices::dev.off())
  # Centred data have rank n - 1, and a chain at that size would propose a singular model.
  log_prior <- function(size) -0.05 * size * log(ncol(x)) + log(size <= nrow(x) - 2)
  for (chain in seq_len(10)) {
    fit <- tryCatch(
      ebreg::ebreg(
        y, x, x[1, , drop = FALSE],
        sig2 = NULL, prior = FALSE, log.f = log_prior, M = 5000, sample.beta = TRUE
      ),
      error = identity
    )
    if (!inherits(fit, "error")) {
      # fit$incl.prob would count the burn-in.
      return(list(mean = fit$beta.mean, selected = colMeans(fit$S) > 0.5, chains = chain))
    }
  }
  stop("ebreg failed on ", chain, " chains, the last with: ", conditionMessage(fit))
}
