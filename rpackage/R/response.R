# The response, as a family takes it. A reader checks its shape, and gives a vector, or a matrix
# whose column names say what it holds. Labels are coded later, once the rows in use are known.

read_numbers <- function(y, name, n) {
  if (inherits(y, "Surv")) {
    fail(name, " holds survival times. Use family = \"cox\".")
  }
  if (is_categorical(y) && length(unique(stats::na.omit(y))) == 2) {
    fail(
      name, " must be one numeric column, not ", describe(y), ". For two classes, use ",
      "family = \"binomial\"."
    )
  }
  as_column(y, name, n)
}

read_binary <- function(y, name, n) {
  if (NCOL(y) == 2 && !inherits(y, "Surv")) {
    return(as_pair(y, name, n, c("successes", "failures")))
  }
  if (NCOL(y) > 2 && !inherits(y, "Surv")) {
    fail(name, " must be one column with two values, or cbind(successes, failures).")
  }
  y <- plain_values(if (is.data.frame(y)) y[[1]] else y, name)
  if (is_categorical(y)) {
    as_column(seq_along(y), name, n)
    return(if (is.factor(y)) y else as.vector(y))
  }
  values <- read_numbers(y, name, n)
  if (is.logical(y)) as.logical(values) else values
}

read_survival <- function(y, name, n) {
  if (is.list(y) && length(y) == 1) {
    y <- y[[1]]
  } else if (is.list(y) && length(y) == 2 && length(y[[1]]) == length(y[[2]])) {
    y <- data.frame(time = y[[1]], status = y[[2]])
    y$time <- if (inherits(y$time, "difftime")) as.double(y$time) else y$time
  }
  kind <- if (inherits(y, "Surv")) attr(y, "type") else if (NCOL(y) == 3) "counting" else "right"
  if (kind != "right") {
    kinds <- c(
      counting = "start-stop times", left = "left-censored times",
      interval = "interval-censored times"
    )
    fail(
      name, " holds ", if (kind %in% names(kinds)) kinds[[kind]] else "several kinds of event",
      ", which are not supported. Give one row for each subject, as Surv(time, status), with a ",
      "status that is true for the event and false for right censoring."
    )
  }
  if (NCOL(y) != 2) {
    fail(name, " must be Surv(time, status), or those two columns, for family = \"cox\".")
  }
  as_pair(if (inherits(y, "Surv")) unclass(y) else y, name, n, c("time", "status"))
}

as_pair <- function(y, name, n, parts) {
  columns <- if (is.data.frame(y)) as.list(y) else list(y[, 1], y[, 2])
  columns <- Map(as_column, columns, paste0(name, " (", parts, ")"), n)
  matrix(unlist(columns, use.names = FALSE), n, 2, dimnames = list(NULL, parts))
}

# The two values that stand for no and yes, in a binary response or a status. Otherwise NULL.
classes_of <- function(y, object) {
  if (identical(colnames(y), c("time", "status"))) {
    return(if (any(y[, 2] == 2) && all(y[, 2] %in% 1:2)) c(1, 2))
  }
  if (is.matrix(y) || !identical(family_of(object)$read, read_binary)) {
    return(NULL)
  }
  classes <- as.vector(sort(unique(y)))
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
      "\"binomial\" takes two, and more classes are not supported. Mark one class as the event, ",
      "with a column that is true for it and false if not."
    )
  }
  classes
}

# `y` with 0 and 1 in place of `classes`.
coded_response <- function(y, classes, where) {
  if (is.null(classes)) {
    return(y)
  }
  labels <- if (is.matrix(y)) y[, 2] else y
  codes <- match(labels, classes) - 1
  if (any(unknown <- is.na(codes) & !is.na(labels))) {
    fail(
      "The response has the value ", quoted(unique(labels[unknown])), " in ", where, ", but the ",
      "model's codes are ", quoted(classes), ". Recode or drop those rows."
    )
  }
  if (is.matrix(y)) cbind(y[, 1, drop = FALSE], status = codes) else codes
}

# The response of other rows, read and coded as the training rows' was.
new_response <- function(training, y, name, n) {
  y <- family_of(training)$read(y, name, n)
  if (NCOL(y) != NCOL(training$y)) {
    fail(name, " has ", NCOL(y), " columns, but the model's response has ", NCOL(training$y), ".")
  }
  coded_response(y, training$classes, name)
}

trials_of <- function(y) if (identical(colnames(y)[1], "successes")) rowSums(y) else 1

# One number for each row: the response, the share of successes, or the status.
outcome_of <- function(object) {
  y <- object$y
  if (!is.matrix(y)) {
    return(y)
  }
  if ("status" %in% colnames(y)) y[, 2] else y[, 1] / pmax(trials_of(y), 1)
}

# How many observations each row stands for.
prior_weights <- function(object) weights_or_ones(object) * trials_of(object$y)

# What the user calls the first of two columns of counts.
first_part <- function(y) c(Filter(nzchar, colnames(y)[1]), "the first column")[1]
