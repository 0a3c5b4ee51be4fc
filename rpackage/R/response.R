# The response, as a family takes it. A reader checks its shape, and gives a vector, or a matrix
# whose column names say what it holds. Labels are coded later, once the rows in use are known.

for_classes <- paste(
  "For several classes, use family = \"multinomial\", or if they have an order",
  "family = \"ordinal\"."
)
for_causes <- paste(
  "Of competing events, mark one, as in Surv(time, cause == 1), or for its cumulative incidence",
  "use family = \"fine_gray\"."
)

refuse_survival <- function(y, name) {
  if (inherits(y, "Surv")) {
    family <- if (attr(y, "type") == "mright") "fine_gray" else "cox"
    fail(name, " holds survival times. Use family = ", quoted(family), ".")
  }
}

read_numbers <- function(y, name, n) {
  refuse_survival(y, name)
  y <- if (is.data.frame(y) && ncol(y) == 1) y[[1]] else y
  count <- if (is_categorical(y)) length(unique(stats::na.omit(y))) else 0
  hint <- if (NCOL(y) > 1) {
    "For several responses, use family = \"mgaussian\"."
  } else if (count == 2) {
    "For two classes, use family = \"binomial\"."
  } else if (count %in% 3:20) {
    for_classes
  }
  if (!is.null(hint)) {
    fail(name, " must be one numeric column, not ", describe(y), ". ", hint)
  }
  as_column(y, name, n)
}

read_responses <- function(y, name, n) {
  refuse_survival(y, name)
  if (NCOL(y) < 2) {
    fail(
      name, " must have two columns or more for family = \"mgaussian\", as in cbind(a, b). For ",
      "one response, use family = \"gaussian\"."
    )
  }
  as_parts(y, name, n, make.unique(column_names(y, "y")))
}

read_binary <- function(y, name, n) {
  if (NCOL(y) == 2 && !inherits(y, "Surv")) {
    return(as_parts(y, name, n, c("successes", "failures")))
  }
  if (NCOL(y) > 2 && !inherits(y, "Surv")) {
    fail(name, " must be one column with two values, or cbind(successes, failures).")
  }
  read_labels(y, name, n)
}

# The parts of a survival response may come as a list.
survival_columns <- function(y) {
  if (is.list(y) && length(y) == 1) {
    return(y[[1]])
  }
  if (is.list(y) && length(unique(lengths(y))) == 1) {
    y <- list2DF(lapply(y, function(x) if (inherits(x, "difftime")) as.double(x) else x))
  }
  y
}

read_survival <- function(y, name, n) {
  y <- survival_columns(y)
  kind <- if (inherits(y, "Surv")) attr(y, "type") else "right"
  if (kind %in% c("left", "interval")) {
    fail(
      name, " holds ", kind, "-censored times, which are not supported. Give Surv(time, status), ",
      "with a status that is true for the event and false for right censoring."
    )
  }
  if (!kind %in% c("right", "counting")) {
    fail(name, " holds several kinds of event. ", for_causes)
  }
  if (!NCOL(y) %in% 2:3) {
    fail(
      name, " must be Surv(time, status) or Surv(start, stop, status), or those columns, for ",
      "family = \"cox\"."
    )
  }
  parts <- c(if (NCOL(y) == 2) "time" else c("start", "stop"), "status")
  as_parts(if (inherits(y, "Surv")) unclass(y) else y, name, n, parts)
}

as_parts <- function(y, name, n, parts) {
  columns <- if (is.data.frame(y)) as.list(y) else lapply(seq_along(parts), function(j) y[, j])
  columns <- Map(as_column, columns, paste0(name, " (", parts, ")"), n)
  matrix(unlist(columns, use.names = FALSE), n, length(parts), dimnames = list(NULL, parts))
}

# The labels that the codes 0, 1 and so on stand for, in a response or a status. Otherwise NULL.
classes_of <- function(y, model) {
  find <- family_of(model)[["classes"]]
  if (!is.null(find)) find(y, model)
}

status_classes <- function(y, model) {
  if (any(y[, "status"] == 2) && all(y[, "status"] %in% 1:2)) c(1, 2)
}

two_classes <- function(y, model) {
  if (is.matrix(y)) {
    return(NULL)
  }
  classes <- seen_classes(y)
  if (length(classes) == 1) {
    fail(
      "The response has only one class, ", describe(classes), ", in the rows in use. ",
      "family = \"binomial\" needs rows of both classes."
    )
  }
  if (is.numeric(classes) && all(classes >= 0 & classes <= 1) && !all(classes %in% 0:1)) {
    fail("The response holds proportions. Give the counts as cbind(successes, failures).")
  }
  if (length(classes) > 2) {
    fail(
      "The response has ", length(classes), " values: ", quoted(classes), ". family = ",
      "\"binomial\" takes two. ", for_classes, " Or mark one class as the event, with a column ",
      "that is true for it and false if not."
    )
  }
  classes
}

# `y` with codes in place of `classes`.
coded_response <- function(y, classes, where) {
  if (is.null(classes)) {
    return(y)
  }
  labels <- if (NCOL(y) > 1) y[, "status"] else y
  codes <- match(labels, classes) - 1
  if (any(unknown <- is.na(codes) & !is.na(labels))) {
    fail(
      "The response has the value ", quoted(unique(labels[unknown])), " in ", where, ", but the ",
      "model's codes are ", quoted(classes), ". Recode or drop those rows."
    )
  }
  if (NCOL(y) > 1) cbind(as.matrix(y[, -ncol(y), drop = FALSE], FALSE), status = codes) else codes
}

# The response of other rows, read and coded as the training rows' was.
new_response <- function(training, y, name, n) {
  y <- family_of(training)$read(y, name, n)
  if (NCOL(y) != NCOL(training$y)) {
    fail(name, " has ", NCOL(y), " columns, but the model's response has ", NCOL(training$y), ".")
  }
  if (is.matrix(y) && setequal(colnames(y), colnames(training$y))) {
    y <- y[, colnames(training$y), drop = FALSE]
  }
  coded_response(y, training$classes, name)
}

has_trials <- function(object) is.matrix(object$y) && object$family == "binomial"

# What the mean is compared with: the response, the share of successes, whether the event occurred,
# or a column of 0 and 1 for each class.
outcome_of <- function(object) {
  y <- object$y
  if (can(object, "classes")) {
    diag(length(object$classes))[y + 1, , drop = FALSE]
  } else if (can(object, "survival")) {
    (y[, "status"] == 1) + 0
  } else if (has_trials(object)) {
    y[, 1] / pmax(rowSums(y), 1)
  } else {
    y
  }
}

# How many observations each row stands for.
prior_weights <- function(object) {
  weights_or_ones(object) * if (has_trials(object)) rowSums(object$y) else 1
}

# cbind(a, log(b)) names only its first column. The others get their `code`.
with_part_names <- function(y, code) {
  if (function_name(code) == "cbind" && is.matrix(y) && ncol(y) == length(code) - 1) {
    names <- c(colnames(y), character(ncol(y)))[seq_len(ncol(y))]
    colnames(y) <- ifelse(nzchar(names), names, vapply(as.list(code)[-1], deparse1, ""))
  }
  y
}

# What the user calls the first of two columns of counts.
first_part <- function(y) c(Filter(nzchar, colnames(y)[1]), "the first column")[1]
