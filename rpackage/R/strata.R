# Strata, and the other special terms of a Cox formula.

# A list of: the `formula` without its strata() `terms`; the expressions that make the `strata`,
# from those terms or the option; and the columns of `data` that must be `hidden` from the dot.
split_strata <- function(formula, strata, model, data) {
  calls <- calls_in(formula[[3]], is_operation)
  names <- vapply(calls, function_name, "")
  if (!can(model, "strata")) {
    # In least squares, strata() is an ordinary factor if it exists, as it is in lm().
    ordinary <- model$family == "gaussian" && exists("strata", environment(formula))
    if (!is.null(strata) || ("strata" %in% names && !ordinary)) {
      require_ability(model, "strata")
    }
    return(list(formula = formula, strata = NULL))
  }
  refuse_specials(names)
  if ("strata" %in% names && !is.null(strata)) {
    fail("The strata are given twice. Use strata() in the formula, or strata = .")
  }
  variables <- if (!is.null(strata)) list(strata)
  if ("strata" %in% names) {
    variables <- unique(do.call(c, lapply(calls[names == "strata"], strata_variables)))
    rest <- without_strata(formula[[3]])
    formula[[3]] <- if (is.null(rest)) 1 else rest
  }
  # A variable that makes strata is constant within them, so the dot leaves it out.
  parts <- list(strata = variables, terms = unique(calls[names == "strata"]))
  c(apart_from_dot(formula, variables, data), parts)
}

# The `formula`, and the columns of `data` to be `hidden`, for a dot that leaves out `variables`.
apart_from_dot <- function(formula, variables, data) {
  bare <- if ("." %in% all.vars(formula[[3]])) {
    intersect(vapply(Filter(is.name, variables), as.character, ""), names(data))
  }
  named <- intersect(bare, all.vars(formula))
  list(
    formula = if (length(named) > 0) out_of_dot(formula, named) else formula,
    hidden = setdiff(bare, named)
  )
}

refuse_specials <- function(names) {
  special <- grep("^(cluster|tt|pspline|ridge|frailty([.].*)?)$", names, value = TRUE)
  if (length(special) > 0) {
    fail(
      special[1], "() is not supported in a formula. Of coxph()'s special terms, only strata() ",
      "and offset() are. Leave it out",
      if (special[1] == "cluster") ", and give its variable as the option cluster", "."
    )
  }
}

strata_variables <- function(call) {
  arguments <- as.list(call)[-1]
  if (!is.null(arguments[["na.group"]]) && !isFALSE(arguments[["na.group"]])) {
    fail("na.group is not supported. To make a stratum of missing values, use strata(addNA(x)).")
  }
  arguments[c("na.group", "shortlabel", "sep")] <- NULL
  if (length(arguments) == 0) {
    fail("strata() is empty. Name the variables that make the strata.")
  }
  unname(arguments)
}

# A sum without its strata() terms, or NULL if nothing is left. It loops along the sum, which may
# be too deep for recursion.
without_strata <- function(term) {
  steps <- list()
  while (function_name(term) %in% c("+", "-") && length(term) == 3) {
    steps[[length(steps) + 1]] <- as.list(term)[-2]
    term <- term[[2]]
  }
  term <- switch(function_name(term),
    strata = NULL,
    "(" = if (!is.null(inner <- without_strata(term[[2]]))) call("(", inner),
    refuse_inner_strata(term)
  )
  for (step in rev(steps)) {
    adds <- identical(step[[1]], quote(`+`))
    right <- if (adds) without_strata(step[[2]]) else refuse_inner_strata(step[[2]])
    if (!is.null(right)) {
      term <- if (is.null(term) && adds) right else as.call(c(step[[1]], term, right))
    }
  }
  term
}

refuse_inner_strata <- function(term) {
  if ("strata" %in% vapply(calls_in(term, is_operation), function_name, "")) {
    fail(
      "strata() can only be added to a formula, unlike in ", strtrim(deparse1(term), 60), ". For ",
      "an effect that differs by stratum, write x:g + strata(g)."
    )
  }
  term
}

# A factor with a level for each combination that occurs, from a vector or a list of vectors.
as_strata <- function(values, name, n) {
  if (length(values) == 0) {
    return(NULL)
  }
  values <- if (is.list(values)) unname(as.list(values)) else list(values)
  values <- lapply(values, plain_values, name)
  if (!all(vapply(values, function(x) is.atomic(x) && length(x) == n, NA))) {
    fail(
      name, " must have a label for each of the ", n, " rows. With a formula, name the column ",
      "without quotes, or write strata(a, b) in the formula."
    )
  }
  quote <- if (length(values) > 1) "\"" else ""
  words <- lapply(values, function(x) {
    encodeString(as.character(if (is.numeric(x)) as.double(x) else x), quote = quote)
  })
  labels <- do.call(paste, c(words, sep = ", "))
  labels[Reduce(`|`, lapply(values, is.na))] <- NA
  factor(labels, unique(labels[do.call(order, values)]))
}

# The strata of new rows, in a fit from a formula.
formula_strata <- function(design, data, where) {
  values <- lapply(design$strata, evaluate_variable, design = design, data = data, where = where)
  as_strata(values, "strata", nrow(data))
}

# Surv() works in a formula without library(survival).
with_surv <- function(formula, model) {
  home <- environment(formula)
  lacking <- "Surv" %in% all.names(formula[[2]]) && !exists("Surv", home, mode = "function")
  if (can(model, "event") && function_name(formula[[2]]) == "Surv") {
    formula[[2]][[1]] <- quote(Surv) # in place of survival::Surv
    environment(formula) <- list2env(list(Surv = surv_of_causes), parent = home)
  } else if (lacking && requireNamespace("survival", quietly = TRUE)) {
    environment(formula) <- list2env(list(Surv = survival::Surv), parent = home)
  }
  formula
}
