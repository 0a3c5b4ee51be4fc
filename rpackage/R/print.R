#' @rdname predict.subshrink
#' @export
print.subshrink <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  x <- upgraded(x)
  print_call(x$call)
  print_family(x)
  cat(cell_text(x, digits), ": ", selected_text(x), "\n", sep = "")
  shown <- take_rows(x$coefficients, model_rows(x))
  if (length(shown) > 0) {
    print_estimates(if (all(shown != 0)) "Nonzero coefficients" else "Coefficients", shown, digits)
  }
  print_estimates("Thresholds", x[["thresholds"]], digits)
  notes <- c(brief_notes(x), held_notes(held_coefficients(x)))
  writeLines(strwrap(c(if (length(notes) > 0) "", notes), exdent = 2))
  cat("\n")
  invisible(x)
}

#' @rdname predict.subshrink_path
#' @export
print.subshrink_path <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  x <- upgraded(x)
  print_call(x$call)
  print_family(x)
  ends <- vapply(x$lambda[c(1, length(x$lambda))], format, "", digits = digits)
  lambdas <- if (length(x$lambda) > 1) {
    paste0(", ", length(x$lambda), " values of lambda from ", ends[1], " to ", ends[2])
  } else if (x$penalty != "none") {
    paste0(", lambda = ", ends[1])
  }
  cat("Path with penalty \"", x$penalty, "\", k from 0 to ", max(x$k), lambdas, "\n", sep = "")
  cat(nrow(x$x), " rows, ", ncol(x$x), " candidate columns\n", sep = "")
  writeLines(strwrap(c(brief_notes(x), ""), exdent = 2))
  invisible(x)
}

#' @rdname certify
#' @export
print.subshrink_certificate <- function(x, ...) {
  x <- upgraded(x)
  facts <- c(
    "Status" = paste0(proof_status(x), ": the ", x$solver, " solver ", x$ending),
    "Upper bound" = format(x$upper_bound, digits = 10),
    "Lower bound" = format(x$lower_bound, digits = 10),
    "Gap" = paste0(percent(x$gap), " (asked for ", percent(x$tolerance), ")"),
    "Conditional bound" = if (!is.null(x$conditional_bound)) {
      paste0(format(x$conditional_bound, digits = 10), ", only if the guessed big_m holds")
    },
    "Model" = if (x$improved) "better than the starting one: see $fit" else "the starting one"
  )
  cat("Certificate. ", cell_text(x$fit, 5), "\n", sep = "")
  show_table(cbind(" " = facts), writeLines(paste(" ", format(paste0(names(facts), ":")), facts)))
  invisible(x)
}

#' @rdname certify
#' @export
print.subshrink_certificates <- function(x, ...) {
  rows <- lapply(unname(x), function(one) {
    one <- upgraded(one)
    data.frame(
      k = one$fit$k, lower_bound = one$lower_bound, upper_bound = one$upper_bound,
      gap = percent(one$gap), status = proof_status(one)
    )
  })
  cat("Certificates. Take one by its k, in quotes: x[[\"", names(x)[length(x)], "\"]]\n", sep = "")
  table <- format(do.call(rbind, rows))
  show_table(data.frame(table, row.names = NULL), print(table, row.names = FALSE))
  invisible(x)
}

# A named vector or a matrix, if there is one.
print_estimates <- function(heading, values, digits) {
  if (length(values) > 0) {
    cat("\n", heading, ":\n", sep = "")
    text <- format(values, digits = digits)
    show_table(cbind(estimate = text), print(text, print.gap = 2, quote = FALSE, right = TRUE))
  }
}

# The constraints, and any trouble in fitting. A plain model has no need of its wording.
brief_notes <- function(x) {
  found <- x[["likelihood"]]
  if (!is.null(x$constraints) || length(found$diverging) > 0 || isFALSE(found$converged)) {
    unlist(wording_of(x)$brief)
  }
}

# A call from do.call() holds the data themselves, so only its first lines are shown.
print_call <- function(call) {
  lines <- deparse(call, nlines = 6)
  writeLines(c("", "Call:", utils::head(lines, 5), if (length(lines) > 5) "    ...", ""))
}

# Least squares goes without saying.
print_family <- function(x) {
  if (x$family != "gaussian") {
    writeLines(family_of(x)$title)
  }
}

cell_text <- function(fit, digits) {
  lambda <- if (fit$penalty != "none") paste0(", lambda = ", format(fit$lambda, digits = digits))
  paste0("Penalty \"", fit$penalty, "\", k = ", fit$k, lambda)
}

selected_text <- function(fit) {
  paste0(
    length(fit$support), " of ", ncol(fit$x), " columns selected",
    if (!is.null(fit$keep)) paste0(", ", length(fit$keep), " of them always in")
  )
}

proof_status <- function(proof) if (proof$optimal) "proven optimal" else "not proven"

percent <- function(gap) {
  if (gap >= 1e-4) paste0(signif(100 * gap, 3), "%") else format(gap, digits = 2)
}

capitalized <- function(text) paste0(toupper(substr(text, 1, 1)), substring(text, 2))
