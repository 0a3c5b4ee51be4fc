# Objects that users saved. All that is known about older layouts is in this file, and every method
# starts by passing its object through upgraded().

# The layout of the lists that users save. Raise it when a release's methods would misread them.
format_version <- 3L

# What version 2 added, by class, with the values that say what an older object meant.
# A design without `prototypes` gives its terms the columns of new rows as they are. One without a
# `frame` has no model frame, and augment() shows columns of its model matrix.
added_in_2 <- list(
  subshrink = list(
    family = "gaussian",
    theta = NULL, ties = NULL, strata = NULL, classes = NULL, likelihood = NULL,
    cluster = NULL, cluster_name = NULL, constraints = NULL,
    min_count = 1L, n_too_rare = 0L, indicator_rows = NULL,
    plan = NULL # see tuning_of()
  ),
  subshrink_path = list(
    family = "gaussian",
    theta = NULL, ties = NULL, strata = NULL, classes = NULL, likelihood = NULL,
    cluster = NULL, cluster_name = NULL, constraints = NULL,
    min_count = NULL
  ),
  summary.subshrink = list(
    family = "gaussian", n_clusters = NULL, cluster_name = NULL, constraints = NULL, held = NULL,
    min_count = 1L, n_too_rare = 0L, indicator_rows = NULL
  ),
  subshrink_inference = list(ratio = NULL)
)

# An object without `wording` gets it when it is printed: see wording_of().
of_training <- list(
  wording = NULL, role_names = NULL, weight_type = NULL, first_part = NULL, codes = NULL,
  fills = NULL, filled = NULL, imputations = NULL, power = NULL, event = NULL
)
added_in_3 <- list(
  subshrink = c(of_training, list(thresholds = NULL)),
  subshrink_path = of_training,
  subshrink_average = of_training,
  subshrink_effects = list(df = NULL, nobs = NULL),
  summary.subshrink = list(wording = NULL, thresholds = NULL)
)

# The function in place i turns an object of version i into one of version i + 1.
migrations <- list(
  function(object) {
    if (inherits(object, "subshrink")) {
      object$linear.predictors <- object$fitted.values
    }
    if (!is.null(object[["tuned_by"]])) {
      object$tuned_by[c("repeats", "lam_edge")] <- list(1L, NULL)
    }
    with_defaults(object, added_in_2)
  },
  function(object) with_defaults(object, added_in_3)
)

with_defaults <- function(object, added) {
  for (class in intersect(class(object), names(added))) {
    object[names(added[[class]])] <- added[[class]]
  }
  object
}

# `object` in today's layout.
upgraded <- function(object) {
  version <- object[["format_version"]]
  check_version(version)
  while (version < format_version) {
    object <- migrations[[version]](object)
    object$format_version <- version <- version + 1L
  }
  if (inherits(object, "subshrink_certificate")) {
    object$fit <- upgraded(object$fit)
  }
  if (isS4(object[["x"]])) {
    loadNamespace("Matrix") # readRDS() does not load the methods of a sparse matrix
  }
  object
}

check_version <- function(version) {
  if (!is.numeric(version) || length(version) != 1 || !isTRUE(version >= 1 && version %% 1 == 0)) {
    fail("This object has no valid format version, so it is damaged. Fit the model again.")
  }
  if (version > format_version) {
    fail(
      "This object has format version ", version, ", from a newer subshrink. This one reads ",
      "versions up to ", format_version, ". Update the package, or fit the model again."
    )
  }
}

# The text that the core wrote for an object. For one saved before version 3, it is written now.
wording_of <- function(object) {
  if (!is.null(object[["wording"]])) {
    return(object$wording)
  }
  if (inherits(object, "summary.subshrink")) {
    return(bare_wording(object, "Call summary() on the fit again."))
  }
  fit <- if (inherits(object, "subshrink")) {
    list(fitted = plain_fit(object), proof = object$proof[names(object$proof) != "ending"])
  }
  tryCatch(
    suppressWarnings(call_core("wording", object, c(list(), fit))),
    error = function(error) {
      bare_wording(object, paste("Python is needed to write them:", conditionMessage(error)))
    }
  )
}

# The facts that an older object holds, and why it has no notes.
bare_wording <- function(object, reason) {
  how <- object[["tuned_by"]]
  found <- object[["likelihood"]]
  rows <- c(object[["nobs"]], sum(weights_or_ones(object)))[1]
  is_cox <- can(object, "survival")
  figures <- list(
    "Rows used" = c(object[["n_rows"]], NROW(object[["y"]]))[1],
    "Sum of weights" = if (!is.null(object$weights)) rows,
    "Rows dropped" = length(object$na.action),
    "Clusters" = c(object[["n_clusters"]], n_clusters(object)),
    "Strata" = if (!is.null(found$strata)) c(object[["n_strata"]], nlevels(object$strata))[1],
    "Trials" = if (isTRUE(found$has_trials)) c(object[["trials"]], sum(prior_weights(object)))[1],
    "Total of the response" = found$total,
    "R-squared" = if (is.null(found)) object$r.squared,
    "Deviance" = if (!is.null(found) && !is_cox) object$deviance,
    "Deviance per df" = if (!is.null(found$df) && !is_cox) {
      signif(object$deviance / (rows - found$df), 3)
    },
    "Null deviance" = if (!is_cox) found$null_deviance,
    "Log-likelihood" = found$loglik,
    "That of the null model" = if (is_cox) -found$null_deviance / 2,
    "Dispersion" = found$dispersion,
    "Theta" = if (object$family == "negative_binomial") 1 / found$dispersion,
    "Objective" = object[["objective"]],
    "Tuned by" = if (identical(how$source, "cv")) paste0(how$count, "-fold CV") else how$source,
    "Its score" = how$error, "Its standard error" = how$se[is.finite(how$se)],
    "Held-out concordance" = if (!is.null(how$ranking)) sprintf("%.3f", how$ranking),
    "Noise sigma" = how[["sigma"]],
    "Optimality" = if (is.null(object$proof)) "not certified" else proof_status(object$proof),
    "Gap" = if (!is.null(object$proof)) percent(object$proof$gap)
  )
  figures <- vapply(Filter(length, figures), format, "", digits = 4)
  bounds <- lapply(object$constraints$bounds, function(rule) {
    paste(c(rule$name, "all")[1], "from", rule$pair[1], "to", rule$pair[2])
  })
  notes <- c(
    if (length(bounds) > 0) paste0("Bounds: ", listing(unlist(bounds), 10), "."),
    if (length(found$diverging) > 0) paste0("Separation by ", listing(found$diverging, 10), "."),
    paste("Notes are absent, as the version that saved this stored none.", reason)
  )
  list(labels = paste0(names(figures), ":"), values = figures, notes = notes, brief = notes)
}

# How a fit was tuned, for the core to do so again. A fit from version 1 has no plan, and the core
# derives one from its settings.
tuning_of <- function(fit) {
  how <- if (is.null(fit[["plan"]])) "settings" else "plan"
  stats::setNames(list(fit[["tuned_by"]], fit[[how]]), c("tuned_by", how))
}

# The options that a fit from version 1 had by default, where today's defaults differ.
former_defaults <- function(object) {
  if (inherits(object, "subshrink") && is.null(object[["plan"]])) {
    list(min_count = 1, repeats = 1, n_lambda = object$settings$n_lambda)
  }
}
