# Multiple imputations. A fit holds the first as its training rows, and what differs in each of the
# others as `imputations`. The core stacks them, and pools their estimates.

are_imputations <- function(data) {
  inherits(data, "mids") || is.list(data) && !is.data.frame(data) && length(data) > 0 &&
    all(vapply(data, is.data.frame, NA)) && (length(data) > 1 || is.null(names(data)))
}

# As a list of data frames, which must have the same rows and the same columns.
imputed_frames <- function(data) {
  if (inherits(data, "mids")) {
    require_package("mice", "A mids object")
    data <- mice::complete(data, "all")
  }
  for (i in seq_along(data)[-1]) {
    refuse_difference(i, frame_difference(data[[1]], data[[i]]))
  }
  unname(unclass(data))
}

refuse_difference <- function(number, difference) {
  if (!is.null(difference)) {
    fail(
      "Imputation ", number, " ", difference, ". Imputations must be completed copies of one ",
      "table, with the same columns, and the same rows in the same order."
    )
  }
}

frame_difference <- function(first, other) {
  if (length(absent <- setdiff(names(first), names(other))) > 0) {
    paste0("lacks ", quoted(absent), ", which the first has")
  } else if (length(extra <- setdiff(names(other), names(first))) > 0) {
    paste0("has ", quoted(extra), ", which the first lacks")
  } else if (nrow(other) != nrow(first)) {
    paste0("has ", nrow(other), " rows, but the first has ", nrow(first))
  } else if (!is.na(i <- match(TRUE, row.names(other) != row.names(first)))) {
    own <- quoted(row.names(other)[i])
    paste("has the row", own, "where the first has", quoted(row.names(first)[i]))
  }
}

# `arguments` are those of fit_formula(). The first imputation gives the levels and knots of all.
fit_imputations <- function(arguments) {
  frames <- imputed_frames(arguments$data)
  run <- function(frame, fitter) {
    arguments[c("data", "fitter")] <- list(frame, fitter)
    do.call(fit_formula, arguments, quote = TRUE)
  }
  run(frames[[1]], function(x, y, ...) {
    first <- unfitted(x, y, ...)
    if (length(frames) > 1) {
      attr(x, "subshrink_origin")$imputations <- lapply(seq_along(frames)[-1], function(i) {
        other <- suppressWarnings(run(frames[[i]], unfitted)) # the first has given the warnings
        refuse_difference(i, difference_in_use(first, other))
        imputed_part(first, other, frames[[i]], paste("imputation", i))
      })
    }
    arguments$fitter(x, y, ...)
  })
}

# In place of a fitter: what fit_formula() has made.
unfitted <- function(x, y, ...) c(list(x = x, y = y, ...), attr(x, "subshrink_origin"))

difference_in_use <- function(first, other) {
  if (!identical(first$design$rows, other$design$rows)) {
    gaps <- union(names(first$gaps), names(other$gaps))
    see <- if (length(gaps) > 0) paste(": see the missing or undefined values of", quoted(gaps))
    paste0("and the first differ in which rows can be used", see)
  } else if (!identical(first[["cluster"]], other[["cluster"]])) {
    "and the first put rows in different clusters"
  } else if (!identical(levels(first[["strata"]]), levels(other[["strata"]]))) {
    "and the first have different strata"
  }
}

imputed_part <- function(first, other, frame, where) {
  rows <- first$design$rows
  x <- formula_rows(first$design, frame[rows, , drop = FALSE], seq_len(ncol(first$x)), where)$x
  dimnames(x) <- dimnames(first$x)
  model <- chosen_family(if (is.null(first[["family"]])) "gaussian" else first[["family"]])
  model$event <- first[["event"]]
  list(
    x = x, y = coded_response(other$y, classes_of(first$y, model), where),
    weights = if (!is.null(other[["weights"]])) as.double(other[["weights"]]),
    offset = if (!is.null(other[["offset"]])) as.double(other[["offset"]]),
    strata = other[["strata"]], design = other$design[c("frame", "originals")]
  )
}

# What the core needs of the imputations after the first.
plain_imputations <- function(training) {
  lapply(training[["imputations"]], function(part) {
    strata <- if (!is.null(part$strata)) as.integer(part$strata)
    list(y = part$y, X = part$x, weights = part$weights, offset = part$offset, strata = strata)
  })
}

# The object with each imputation in turn as its only training rows.
each_imputation <- function(object) {
  parts <- object[["imputations"]]
  object["imputations"] <- list(NULL)
  each <- c(list(object), lapply(parts, function(part) {
    object$design[c("frame", "originals")] <- unname(part$design)
    own <- setdiff(names(part), "design")
    replace(object, own, part[own])
  }))
  if (is.null(parts) || !inherits(object, "subshrink")) {
    return(each)
  }
  lapply(each, function(fit) {
    fit$linear.predictors <- training_predictor(fit, fit_model(fit))
    fit
  })
}

# The mean of `f(object, newdata)` over the imputations of the new rows, or else of the object's.
over_imputations <- function(object, newdata, f) {
  values <- if (is.null(newdata)) {
    lapply(each_imputation(object), f, NULL)
  } else if (are_imputations(newdata)) {
    lapply(imputed_frames(newdata), function(frame) f(object, frame))
  } else {
    list(f(object, newdata))
  }
  Reduce(`+`, values) / length(values)
}

# A fit whose values for each row are the means over its imputations.
with_mean_rows <- function(fit) {
  if (!is.null(fit[["imputations"]])) {
    mean_of <- function(f) over_imputations(fit, NULL, function(one, newdata) f(one))
    fit$linear.predictors <- mean_of(function(one) one$linear.predictors)
    fitted <- function(one) suppressWarnings(inverse_link(one)(one$linear.predictors))
    fit$fitted.values <- mean_of(fitted)
    if (!can(fit, "survival")) {
      fit$residuals[] <- mean_of(outcome_of) - fit$fitted.values
    }
  }
  fit
}

pooled_refit <- function(fit) {
  analyses <- lapply(each_imputation(fit), function(one) {
    withCallingHandlers(refit(one), warning = function(condition) {
      if (conditionMessage(condition) == refit_warning(one)) invokeRestart("muffleWarning")
    })
  })
  first <- analyses[[1]]
  terms <- names(stats::coef(first))
  if (length(terms) == 0) {
    fail("refit() has nothing to pool: the model has no columns and no intercept.")
  }
  by_row <- function(f) do.call(rbind, lapply(analyses, function(one) unname(f(one)[terms])))
  df <- if (!can(fit, "survival")) {
    first$df.residual
  } else if (is.null(fit[["cluster"]])) {
    max(first$nevent - length(terms), 1)
  } else {
    length(unique(fit$cluster[weights_or_ones(fit) > 0])) - 1 # coxph() allows for the clusters
  }
  found <- call_core("pool", fit, list(
    estimates = by_row(stats::coef), errors = by_row(function(one) sqrt(diag(stats::vcov(one)))),
    df = df
  ))
  caution <- sub("inference() or ", "", refit_warning(fit), fixed = TRUE)
  warn(caution)
  results <- list(
    table = data.frame(term = terms, interval_columns(found), df = found$df, fmi = found$fmi),
    analyses = analyses, notes = c(found$note, caution), level = 0.95, df = found$df,
    nobs = nobs(fit), ratio = family_of(fit)$ratio, format_version = format_version
  )
  results$bases <- ratioless(fit, terms)
  structure(results, class = c("subshrink_pooled", "subshrink_effects"))
}

#' @export
print.subshrink_pooled <- function(x, digits = 4, ...) {
  cat("Pooled refit, with 95% intervals\n\n")
  show_table(format(data.frame(x$table[-1], row.names = x$table$term), digits = digits))
  writeLines(strwrap(c("", x$notes), exdent = 2))
  invisible(x)
}

#' @export
summary.subshrink_pooled <- function(object, ...) tidy(object, ...)
