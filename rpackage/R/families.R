# All that R knows about families. The fitting itself is the core's.
#
# `title`, `loss`, `error`, `mean_name` and `ratio` name a family's results. `mean` is the inverse
# of its link, and `scales` says what each `type` of prediction stands for. `read` takes the user's
# response, and `residuals` gives each of `types`, the first of which is the default. `refit` gives
# the call that fits the family without shrinkage.
families <- function() {
  glm_like <- function(title, expected, ratio, ...) {
    common <- list(
      title = title, loss = "deviance / 2", error = "deviance", mean_name = expected,
      ratio = ratio, abilities = "intercept", mean = exp,
      scales = c(link = "link", response = "response"), read = read_numbers,
      residuals = glm_residuals, types = c("deviance", "pearson", "working", "response")
    )
    changes <- list(...)
    replace(common, names(changes), changes)
  }
  list(
    gaussian = glm_like("Least squares", "fitted value", NULL,
      loss = "RSS / 2", error = "MSE", mean = identity, glm = function(theta) stats::gaussian(),
      types = c("response", "deviance", "pearson", "working"), refit = refit_lm
    ),
    binomial = glm_like("Logistic regression", "probability", "odds ratio",
      mean = stats::plogis, read = read_binary, glm = function(theta) stats::binomial(),
      refit = refit_glm(quote(stats::binomial()))
    ),
    poisson = glm_like("Poisson regression", "expected count", "rate ratio",
      glm = function(theta) stats::poisson(), refit = refit_glm(quote(stats::poisson()))
    ),
    negative_binomial = glm_like("Negative binomial regression", "expected count", "rate ratio",
      glm = negative_binomial, refit = refit_negative_binomial
    ),
    gamma = glm_like("Gamma regression", "expected value", "mean ratio",
      glm = function(theta) stats::Gamma("log"), refit = refit_glm(quote(stats::Gamma("log")))
    ),
    cox = glm_like("Cox proportional hazards", "relative risk", "hazard ratio",
      loss = "-log partial likelihood", abilities = c("strata", "ties", "survival"),
      scales = c(link = "link", response = "response", lp = "link", risk = "response"),
      read = read_survival, residuals = cox_residuals, types = c("martingale", "deviance"),
      refit = refit_coxph, mean = relative_risk
    )
  )
}

relative_risk <- function(eta) {
  risk <- exp(eta)
  lost <- sum(is.finite(eta) & (is.infinite(risk) | risk < .Machine$double.xmin))
  if (lost > 0) {
    warn(
      lost, " relative risks are too small or too large to hold, and are shown as about 0 or as ",
      "infinite. Use type = \"lp\", or reference = \"sample\" to compare with the average row."
    )
  }
  risk
}

family_of <- function(object) families()[[object$family]]

can <- function(object, ability) ability %in% family_of(object)$abilities

require_ability <- function(object, ability, what = ability) {
  if (!can(object, ability)) {
    able <- Filter(function(family) ability %in% family$abilities, families())
    fail(
      what, " is not available for family = ", quoted(object$family), ". It needs family = ",
      quoted(names(able)), "."
    )
  }
}

# The user's `family` as list(family = its name, theta = the negative binomial's, if it is given).
chosen_family <- function(family) {
  known <- names(families())
  if (is.character(family) && length(family) == 1 && family %in% known) {
    return(list(family = as.vector(family), theta = NULL))
  }
  given <- family
  if (is.character(family) && length(family) == 1 && grepl("^(Gamma|quasi)", family)) {
    family <- get0(family, asNamespace("stats"), mode = "function")
  }
  if (is.function(family)) {
    family <- tryCatch(family(), error = function(error) NULL)
  }
  if (!inherits(family, "family")) {
    fail(
      "family must be one of ", listing(dQuote(known, FALSE), 10), ", or an object such as ",
      "binomial() or MASS::negative.binomial(theta), not ", describe(given), "."
    )
  }
  name <- sub("^negative binomial.*", "negative_binomial", tolower(family$family))
  if (!name %in% known) {
    fail(
      "The ", family$family, " family is not available. Use one of ",
      listing(dQuote(known, FALSE), 10), ". For counts that vary more than Poisson's, use ",
      "\"negative_binomial\"."
    )
  }
  link <- families()[[name]]$glm(1)$link
  if (!identical(family$link, link)) {
    fail(
      "The ", family$link, " link is not available: this family has the ", link, " link. Give ",
      "family = ", quoted(name), ", or link = ", quoted(link), "."
    )
  }
  list(family = name, theta = if (name == "negative_binomial") theta_of(family))
}

# The family's name holds only a rounded theta, but its variance at a mean of 1 is 1 + 1 / theta.
theta_of <- function(family) {
  theta <- 1 / (family$variance(1) - 1)
  if (!isTRUE(theta > 0 && is.finite(theta))) {
    fail("theta must be a finite number above 0. To estimate it, use \"negative_binomial\".")
  }
  theta
}

# As much of a family object as residuals need.
negative_binomial <- function(theta) {
  family <- stats::poisson()
  family$family <- paste0("Negative Binomial(", signif(theta, 5), ")")
  family[c("aic", "simulate")] <- NULL
  family$variance <- function(mu) mu + mu^2 / theta
  family$dev.resids <- function(y, mu, wt) {
    # The log of a ratio, which is 1 + change. In this form nothing cancels at huge counts.
    log_of <- function(ratio, change) ifelse(abs(change) < 0.5, log1p(pmax(change, -1)), log(ratio))
    ratio <- (mu + theta) / (y + theta)
    change <- (mu - y) / (y + theta)
    own <- log_of(pmax(y, 1) / mu * ratio, -change * theta / mu)
    2 * wt * (y * own + theta * log_of(ratio, change))
  }
  family
}

# One of `choices`, which may be abbreviated. NULL stands for the first.
chosen_type <- function(type, choices, object, name = "type") {
  if (is.null(type)) {
    return(choices[1])
  }
  place <- if (is.character(type) && length(type) == 1) pmatch(type, choices) else NA
  if (is.na(place)) {
    fail(
      name, " must be one of ", quoted(choices), " for family = ", quoted(object$family), ", not ",
      describe(type), "."
    )
  }
  choices[place]
}

# The function that takes the linear predictor to the scale of `type`.
scale_of <- function(object, type, name = "type") {
  family <- family_of(object)
  scale <- family$scales[[chosen_type(type, names(family$scales), object, name)]]
  if (scale == "link") identity else family$mean
}
