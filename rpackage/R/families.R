# All that R knows about families. The fitting itself is the core's.
#
# `title`, `loss`, `error`, `mean_name` and `ratio` name a family's results. `mean` is the inverse
# of its link, and `scales` says what each `type` of prediction stands for. `read` takes the user's
# response, and `classes` finds the labels in it. `residuals` gives each of `types`, the first of
# which is the default. `refit` gives the call that fits the family without shrinkage.
#
# With the ability "matrix", a column has a coefficient for each class or response, and `output` is
# what broom calls those. With "thresholds", those take the place of the intercept.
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
  squares <- function(title, ...) {
    glm_like(title, "fitted value", NULL,
      loss = "RSS / 2", error = "MSE", mean = identity, glm = function(...) stats::gaussian(),
      types = c("response", "deviance", "pearson", "working"), refit = refit_lm, ...
    )
  }
  hazards <- function(...) {
    glm_like(...,
      loss = "-log partial likelihood", residuals = cox_residuals,
      scales = c(link = "link", response = "response", lp = "link", risk = "response"),
      types = c("martingale", "deviance"), mean = relative_risk, refit = refit_coxph
    )
  }
  labelled <- function(title, ...) {
    glm_like(title, "probability", ...,
      scales = c(link = "link", response = "response", probs = "response", class = "class"),
      read = read_labels, residuals = class_residuals, types = c("response", "deviance")
    )
  }
  list(
    gaussian = squares("Least squares"),
    binomial = glm_like("Logistic regression", "probability", "odds ratio",
      mean = stats::plogis, read = read_binary, classes = two_classes,
      glm = function(...) stats::binomial(),
      refit = refit_glm(quote(stats::binomial()))
    ),
    poisson = glm_like("Poisson regression", "expected count", "rate ratio",
      glm = function(...) stats::poisson(), refit = refit_glm(quote(stats::poisson()))
    ),
    negative_binomial = glm_like("Negative binomial regression", "expected count", "rate ratio",
      glm = negative_binomial, refit = refit_negative_binomial
    ),
    gamma = glm_like("Gamma regression", "expected value", "mean ratio",
      glm = function(...) stats::Gamma("log"), refit = refit_glm(quote(stats::Gamma("log")))
    ),
    tweedie = glm_like("Tweedie regression", "expected value", "mean ratio",
      abilities = c("intercept", "power"), glm = tweedie_family, refit = refit_tweedie
    ),
    cox = hazards("Cox proportional hazards", "relative risk", "hazard ratio",
      abilities = c("strata", "ties", "survival"), read = read_survival, classes = status_classes
    ),
    fine_gray = hazards("Fine-Gray competing risks", "relative subdistribution hazard",
      "subdistribution hazard ratio",
      abilities = c("strata", "ties", "survival", "event"), read = read_causes,
      classes = seen_causes
    ),
    ordinal = labelled("Proportional odds", "odds ratio",
      abilities = c("classes", "thresholds"), mean = grade_chances, classes = seen_grades
    ),
    multinomial = labelled("Multinomial regression", NULL,
      abilities = c("intercept", "classes", "matrix"), mean = softmax, classes = seen_classes,
      output = "y.level"
    ),
    mgaussian = squares("Least squares for several responses",
      abilities = c("intercept", "matrix"), read = read_responses, output = "response"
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
      paste(dQuote(names(able), FALSE), collapse = " or "), "."
    )
  }
}

require_vector <- function(object, what) {
  if (can(object, "matrix")) {
    fail(
      what, " is not available for family = ", quoted(object$family), ", in which a column has ",
      "several coefficients. Leave it out, or model one outcome at a time."
    )
  }
}

# If a prediction has several columns, their names: the classes or the responses.
outputs_of <- function(object) {
  if (can(object, "classes")) class_names(object) else if (can(object, "matrix")) colnames(object$y)
}

# The function that takes the linear predictor to the mean.
inverse_link <- function(object, thresholds = object[["thresholds"]]) {
  mean <- family_of(object)$mean
  if (!can(object, "classes")) {
    return(mean)
  }
  function(eta) {
    eta <- if (is.null(thresholds)) eta else outer(eta, thresholds, `-`)
    structure(mean(eta), dimnames = list(rownames(eta), outputs_of(object)))
  }
}

# The family as glm() takes it, or NULL.
glm_family <- function(object) {
  make <- family_of(object)[["glm"]]
  if (!is.null(make)) make(theta = 1 / object$likelihood$dispersion, power = object[["power"]])
}

# The user's `family` as a list of its name, and any `theta` or `power` that an object gives.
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
      "family must be one of ", listing(dQuote(known, FALSE), 20), ", or an object such as ",
      "binomial() or MASS::negative.binomial(theta), not ", describe(given), "."
    )
  }
  name <- chartr(" ", "_", sub("[(].*", "", tolower(family$family)))
  if (!name %in% known) {
    fail(
      "The ", family$family, " family is not available. Use one of ",
      listing(dQuote(known, FALSE), 20), ". For counts that vary more than Poisson's, use ",
      "\"negative_binomial\"."
    )
  }
  if (is.null(families()[[name]][["glm"]])) {
    fail("Give this family by its name, as family = ", quoted(name), ".")
  }
  link <- families()[[name]]$glm(theta = 1, power = 1.5)$link
  if (!identical(sub("^mu\\^0$", "log", family$link), link)) { # statmod's name for it
    fail(
      "The ", family$link, " link is not available: this family has the ", link, " link. Give ",
      "family = ", quoted(name), ", or link = ", quoted(link), "."
    )
  }
  list(
    family = name, theta = if (name == "negative_binomial") theta_of(family),
    power = if (name == "tweedie") round(log2(family$variance(2)), 12)
  )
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
negative_binomial <- function(theta, ...) {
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

tweedie_family <- function(power, ...) {
  loss <- function(y, mu) y * mu^(1 - power) / (power - 1) + mu^(2 - power) / (2 - power)
  family <- stats::quasi("log", "mu")
  family$family <- paste0("Tweedie(", power, ")")
  family$varfun <- paste0("mu^", power)
  family$variance <- function(mu) mu^power
  family$dev.resids <- function(y, mu, wt) {
    2 * wt * (loss(y, mu) - y^(2 - power) / ((power - 1) * (2 - power)))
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

# What `type` stands for: "link", "response" or "class".
scale_name <- function(object, type, name = "type") {
  scales <- family_of(object)$scales
  scales[[chosen_type(type, names(scales), object, name)]]
}

# The function that takes the linear predictor to the scale of `type`. For "class" it gives the
# probabilities, which may be averaged before as_type() picks the likeliest.
scale_of <- function(object, type, name = "type", thresholds = object[["thresholds"]]) {
  if (scale_name(object, type, name) == "link") identity else inverse_link(object, thresholds)
}

as_type <- function(values, object, type) {
  if (scale_name(object, type) == "class") likeliest(values, object) else values
}
