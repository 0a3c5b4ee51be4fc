# A term such as I(x - mean(x)) depends on the other rows. What it learnt from the training rows is
# written into it, so that a row is predicted alike in any batch. Where that fails, a warning says
# so.

summary_functions <- c(
  "mean", "median", "sd", "var", "min", "max", "range", "quantile", "sum", "mad", "IQR", "fivenum",
  "weighted.mean", "length", "unique"
)
basis_functions <- c("scale", "poly", "ns", "bs")
functions_of_codes <- c("as.numeric", "as.double", "as.integer", "unclass", "relevel")
functions_with_scope <- c("function", "{", "~", "quote", "with", "local")

# `lookup` gives the value of a name in the training data, which has `n` rows.
settle_design <- function(design, lookup, n) {
  generator <- mget(intersect(".Random.seed", names(globalenv())), globalenv())
  on.exit(list2env(generator, globalenv())) # a term may be random
  predvars <- attr(design$terms, "predvars")
  expressions <- c(as.list(predvars)[-1], list(design$offset), design$strata)
  last <- length(predvars) # the place of the offset
  labels <- c(names(design$template), deparse1(design$offset), vapply(design$strata, deparse1, ""))
  factors <- attr(design$terms, "factors")
  predictors <- c(
    if (length(factors) > 0) which(rowSums(factors) > 0),
    attr(design$terms, "offset"), last:length(expressions)
  )
  unsettled <- character()
  for (i in which(vapply(expressions, is.call, NA))) {
    inputs <- lapply(stats::setNames(nm = all.vars(expressions[[i]])), lookup)
    settled <- settle(expressions[[i]], inputs, n, environment(design$terms))
    if (!is.null(settled)) {
      expressions[[i]] <- settled
    } else if (i %in% predictors) {
      unsettled <- c(unsettled, labels[i])
    }
  }
  if (length(unsettled) > 0) {
    warn(
      "The value of ", quoted(unsettled), " in a row depends on the other rows, so predictions ",
      "for new rows will depend on their batch. Compute it as a column of the data first."
    )
  }
  attr(design$terms, "predvars") <- as.call(c(predvars[[1]], expressions[seq_len(last - 1)]))
  design["offset"] <- expressions[last]
  design$strata <- if (length(expressions) > last) expressions[-seq_len(last)]
  design
}

# `expression` in a form that reads each row alone, or NULL if there is none.
settle <- function(expression, inputs, n, home) {
  inputs <- Filter(Negate(is.null), inputs)
  by_row <- vapply(inputs, function(x) NROW(x) == n && !is.function(x), NA)
  scope <- term_scope(list2env(inputs[!by_row], parent = home), "the data")
  inputs <- inputs[by_row]
  value_of <- function(expression, rows = NULL) {
    data <- if (is.null(rows)) inputs else lapply(inputs, take_rows, rows)
    tryCatch(suppressWarnings(eval(expression, data, scope)), error = function(error) NULL)
  }
  whole <- if (length(inputs) > 0) value_of(expression)
  if (NROW(whole) != n) {
    return(expression)
  }
  batches <- probe_batches(c(inputs, list(whole)), n)
  agreement <- function(expression) {
    vapply(batches, function(rows) agrees(value_of(expression, rows), take_rows(whole, rows)), NA)
  }
  before <- agreement(expression)
  frozen <- freeze(expression, value_of, names(inputs))
  if (!identical(frozen, expression) && isTRUE(agrees(value_of(frozen), whole))) {
    after <- agreement(frozen)
    if (all(after[!is.na(before) | !is.na(after)] %in% TRUE)) {
      return(frozen)
    }
  }
  if (all(before, na.rm = TRUE)) expression
}

take_rows <- function(x, rows) if (length(dim(x)) == 2) x[rows, , drop = FALSE] else x[rows]

# Caps and filled-in values show only in extreme or missing rows, so those are tried alone.
probe_batches <- function(variables, n) {
  telling <- lapply(Filter(is.atomic, variables), function(x) {
    x <- as.vector(unclass(x))[seq_len(n)]
    c(utils::head(which(is.na(x)), 1), if (!is.character(x)) c(which.min(x), which.max(x)))
  })
  spread <- unique(round(seq(n, 1, length.out = min(ceiling(n / 2), 50))))
  c(as.list(unique(c(1, n, unlist(telling)))), list(spread, seq_len(min(n, 3))))
}

# NA if there is no value for each row. That is an error in predict(), and so misleads nobody.
agrees <- function(value, truth) {
  if (NROW(value) != NROW(truth) || !is.atomic(value)) {
    return(NA)
  }
  bare <- lapply(list(truth, value), function(x) {
    if (inherits(x, "difftime")) as.double(x, units = "secs") else as.vector(plain_values(x))
  })
  if (all(vapply(bare, is_numbers, NA))) {
    near_zero <- 1e-10 * max(0, abs(bare[[1]][is.finite(bare[[1]])]))
    close <- bare[[1]] == bare[[2]] | abs(as.double(bare[[1]]) - bare[[2]]) <= near_zero + 1e-12
    return(identical(is.na(bare[[1]]), is.na(bare[[2]])) && all(close, na.rm = TRUE))
  }
  identical(as.character(bare[[1]]), as.character(bare[[2]]))
}

# `call` with the training rows' summaries, bases and levels in place of the code that finds them.
freeze <- function(call, value_of, inputs) {
  name <- function_name(call)
  if (name %in% functions_with_scope || !any(all.vars(call) %in% inputs)) {
    return(call)
  }
  if (name %in% summary_functions && !is.null(value <- value_of(call))) {
    return(value)
  }
  for (i in setdiff(which(vapply(as.list(call), is.call, NA)), 1)) {
    call[[i]] <- freeze(call[[i]], value_of, inputs)
  }
  if (name %in% basis_functions) {
    return(freeze_basis(call, value_of(call)))
  }
  freeze_levels(call, value_of)
}

freeze_basis <- function(call, value) {
  if (function_name(call) != "scale") {
    return(stats::makepredictcall(value, call))
  }
  # makepredictcall() does not know base::scale().
  call <- tryCatch(match.call(base::scale, call), error = function(error) call)
  for (part in c("center", "scale")) {
    if (!is.null(learnt <- attr(value, paste0("scaled:", part)))) {
      call[[part]] <- learnt
    }
  }
  call
}

freeze_levels <- function(call, value_of) {
  name <- function_name(call)
  labelled <- name %in% c("factor", "ordered") && length(call) > 2 &&
    identical(intersect(names(call)[-(1:2)], c("", "levels", "labels")), "labels")
  if (!labelled && !name %in% functions_of_codes) {
    return(call)
  }
  value <- value_of(call[[2]])
  levels <- levels(if (labelled) factor(value) else value)
  if (!is.null(levels)) {
    call[[2]] <- call(".fitted_levels", call[[2]], levels, deparse1(call[[2]]))
    if (labelled) {
      call$levels <- levels
    }
  }
  call
}

# Where terms are evaluated. Saved fits call .fitted_levels() by that name.
term_scope <- function(home, where) {
  fitted_levels <- function(value, levels, name) with_levels(value, levels, name, where)
  list2env(list(.fitted_levels = fitted_levels), parent = home)
}
