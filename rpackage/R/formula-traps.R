# Formulas that mean something else than they seem to.

formula_operators <- c("+", "-", "*", ":", "/", "%in%", "^", "(")

# The name of the function that a call calls, without its package, or "".
function_name <- function(call) {
  called <- if (is.call(call)) call[[1]]
  if (is.call(called) && identical(called[[1]], quote(`::`))) {
    called <- called[[3]]
  }
  if (is.name(called)) as.character(called) else ""
}

# The calls in `expression`, looking inside those that pass `enter`. It is a loop, because a sum of
# thousands of terms is too deep for recursion.
calls_in <- function(expression, enter = function(call) TRUE) {
  found <- list()
  level <- list(expression)
  while (length(level <- level[vapply(level, is.call, NA)]) > 0) {
    found[length(found) + seq_along(level)] <- level
    level <- do.call(c, lapply(Filter(enter, level), function(call) as.list(call)[-1]))
  }
  found
}

is_operation <- function(call) function_name(call) %in% formula_operators

check_operators <- function(formula, evaluate) {
  for (call in calls_in(formula[[3]], is_operation)) {
    operator <- function_name(call)
    if (operator %in% c("|", "||")) {
      check_bar(call, evaluate)
    } else if (operator == "^" || (operator %in% c("*", ":") && identical(call[[2]], call[[3]]))) {
      check_power(call)
    }
  }
}

check_power <- function(call) {
  base <- call[[2]]
  operators <- vapply(calls_in(base, is_operation), function_name, "")
  if (!"." %in% all.vars(base) && !any(operators %in% c("+", "*", "/", "%in%"))) {
    warn(
      "In a formula, ", deparse1(call), " crosses ", deparse1(base), " with itself, which adds ",
      "nothing. For a power, write I(", deparse1(base), "^",
      if (function_name(call) == "^") deparse1(call[[3]]) else 2, ")."
    )
  }
}

check_bar <- function(call, evaluate) {
  left <- call[[2]]
  sums <- Filter(is_operation, calls_in(left, is_operation))
  operands <- c(list(left), do.call(c, lapply(sums, as.list)))
  text <- paste0(
    "(", deparse1(call), ") looks like a random effect, and the model has none. For an intercept ",
    "in each group, add factor(", deparse1(call[[3]]), ") and name it in keep. For a logical ",
    "\"or\", write I(", deparse1(call), ")."
  )
  if (any(vapply(operands, is.numeric, NA))) {
    fail(text)
  }
  if (!is.logical(evaluate(left)) || !is.logical(evaluate(call[[3]]))) {
    warn(text)
  }
}

out_of_dot <- function(formula, names) {
  dot <- Reduce(function(dot, name) call("-", dot, as.name(name)), names, quote(.))
  formula[[3]] <- do.call(substitute, list(formula[[3]], list(. = call("(", dot))))
  formula
}

# terms() keeps the response out of the dot only if the left side names it, which d[, 1] does not.
without_response <- function(formula, data, evaluate) {
  if (!is.list(data) || !"." %in% all.vars(formula[[3]])) {
    return(formula)
  }
  dotted <- as.list(data)[!names(data) %in% c(all.vars(formula), "")]
  copies <- function(expression) {
    value <- tryCatch(suppressWarnings(evaluate(expression)), error = function(error) NULL)
    value <- unname(unlist(if (is.data.frame(value)) value else list(as.vector(value))))
    same <- function(x) is.atomic(x) && identical(as.vector(x), value)
    names(dotted)[vapply(dotted, same, NA)]
  }
  is_lookup <- function(call) function_name(call) %in% c("[", "[[", "get", "getElement", "eval")
  sources <- unique(unlist(lapply(Filter(is_lookup, calls_in(formula[[2]])), copies)))
  if (length(sources) > 0) {
    warn(
      "The response ", deparse1(formula[[2]]), " comes from the column ", quoted(sources),
      ", so that is left out of the dot. Name the column on the left of the formula."
    )
    formula <- out_of_dot(formula, sources)
  } else if (length(same <- copies(formula[[2]])) > 0) {
    warn(
      "The dot includes ", quoted(same), ", which equals the response. Leave it out with . - ",
      deparse(as.name(same[1]), backtick = TRUE), "."
    )
  }
  formula
}

# Each argument of Surv() or cbind(), or else the whole response.
response_parts <- function(response) {
  if (function_name(response) %in% c("Surv", "cbind")) as.list(response)[-1] else list(response)
}

# Of the causes 0, 1 and 2, Surv() drops the censored rows and takes the first cause for censoring.
check_status <- function(response, evaluate) {
  if (function_name(response) == "Surv" && length(response) > 2 && is.null(response$type)) {
    parts <- match.call(function(time, time2, event, ...) NULL, response)
    status <- plain_values(evaluate(if (is.null(parts$event)) parts$time2 else parts$event))
    if (is.numeric(status) && 2 %in% status && !all(status %in% c(1, 2, NA))) {
      fail("The status has the values ", listing(sort(unique(status))), ". ", for_causes)
    }
  }
}

# A term that is computed from the response. Its past values are fair.
check_leaks <- function(formula, evaluate, n) {
  is_column <- function(name) {
    value <- tryCatch(evaluate(as.name(name)), error = function(error) NULL)
    is.atomic(value) && NCOL(value) == 1 && length(value) == n
  }
  wholes <- lapply(response_parts(formula[[2]]), all.vars)
  wholes <- Filter(function(names) length(names) > 0 && all(vapply(names, is_column, NA)), wholes)
  leaks <- Filter(function(call) {
    !is_operation(call) && function_name(call) != "offset" &&
      !any(c("lag", "shift") %in% all.names(call)) &&
      any(vapply(wholes, function(names) all(names %in% all.vars(call)), NA))
  }, calls_in(formula[[3]], is_operation))
  if (length(leaks) > 0) {
    warn(
      "The response is used to compute ", quoted(vapply(leaks, deparse1, "")), ", so every row ",
      "helps to predict itself. Held-out errors and p-values will look far too good. Leave such ",
      "terms out."
    )
  }
}

# A comparison with some text, which misses values that differ from it only in their spelling.
check_spellings <- function(formula, evaluate) {
  is_comparison <- function(call) function_name(call) %in% c("==", "!=", "%in%")
  for (call in Filter(is_comparison, calls_in(call("c", formula[[2]], formula[[3]])))) {
    sides <- lapply(call[-1], function(side) tryCatch(evaluate(side), error = function(error) NULL))
    if (all(vapply(sides, is_categorical, NA)) && length(sides[[1]]) != length(sides[[2]])) {
      sides <- lapply(sides[order(lengths(sides))], function(x) unique(as.character(x[!is.na(x)])))
      others <- setdiff(sides[[2]], sides[[1]])
      missed <- others[spellings(others) %in% spellings(sides[[1]])]
      if (length(missed) > 0) {
        warn(
          deparse1(call), " does not match ", quoted(missed), ", which differs only in case, ",
          "width, spacing or a final stop. Spell them alike."
        )
      }
    }
  }
}

# For a status such as cause == 1, the codes of the events and of the other rows in use.
status_codes <- function(response, evaluate, rows, status) {
  parts <- response_parts(response)
  name <- all.vars(parts[[length(parts)]])
  if (length(parts) > 1 && length(name) == 1 && is.call(parts[[length(parts)]])) {
    codes <- as.vector(plain_values(evaluate(as.name(name))))[rows]
    found <- lapply(split(codes, factor(status > 0, c(TRUE, FALSE))), function(x) {
      as.list(utils::head(unique(x[!is.na(x)]), 100))
    })
    list(name = name, events = found[[1]], others = found[[2]])
  }
}
