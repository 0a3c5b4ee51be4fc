# Build the model matrix as lm() does, and hand it to `fitter`, a default method.
# `subset` and `offset` are expressions, or NULL.
fit_formula <- function(fitter, options, formula, data, subset, na_action, contrasts, offset) {
  formula <- stats::as.formula(formula, env = parent.frame(2))
  if (length(formula) != 3) {
    fail("The formula has no response. Write it as y ~ x.")
  }
  if (is.matrix(data)) {
    data <- as.data.frame(data)
  }
  if (!is.null(data) && !is.list(data) && !is.environment(data)) {
    fail("data must be a data frame, not ", describe(data), ".")
  }
  evaluate <- function(expression) eval(expression, data, environment(formula))
  n <- if (is.data.frame(data)) nrow(data) else NROW(evaluate(formula[[2]]))
  packed <- pack_columns(formula, data)
  terms <- with_intercept(stats::terms(formula, data = packed$data), options$intercept)
  frame <- model_frame(
    terms, packed$data,
    subset = evaluate(subset), na.action = na_action, offset = evaluate(offset), row = seq_len(n)
  )
  x <- stats::model.matrix(attr(frame, "terms"), frame, contrasts)
  design <- new_design(frame, x, packed$blocks, offset)
  design <- detach_design(design, data, n)
  design$n_rows <- n
  x <- x[, attr(x, "assign") > 0, drop = FALSE]
  colnames(x) <- design_names(design, colnames(x))

  options$intercept <- attr(terms, "intercept") == 1
  options$offset <- stats::model.offset(frame)
  if (!is.null(options$foldid)) {
    check_foldid(options$foldid, n)
    options$foldid <- options$foldid[design$rows]
  }
  if (!is.null(options$validation)) {
    options$validation <- formula_validation(design, options$validation)
  }
  y <- as_column(frame[[1]], paste("The response", names(frame)[1]), nrow(x))
  if (anyNA(x) || anyNA(y) || anyNA(options$offset)) {
    fail("Missing values remain after na.action. Use na.omit or na.exclude.")
  }
  object <- do.call(fitter, c(alist(x, y), options))
  object["na.action"] <- list(attr(frame, "na.action"))
  object$design <- design
  # As in lm(), the dot is spelt out, unless it stands for too many columns to read.
  object$formula <- stats::formula(if (length(packed$blocks) > 0) formula else terms)
  environment(object$formula) <- environment(design$terms)
  object
}

# The dots of a formula method, which must be options of `fitter`. Names are checked before any
# value is evaluated.
formula_options <- function(fitter) {
  caller <- parent.frame()
  known <- setdiff(names(formals(fitter)), c("x", "y", "..."))
  given <- eval(quote(if (is.null(...names())) character(...length()) else ...names()), caller)
  if (!all(given %in% known)) {
    own <- c("formula", "data", "subset", "na.action", "contrasts")
    refuse_arguments(setdiff(given, known), c(own, known))
  }
  eval(quote(list(...)), caller)
}

model_frame <- function(terms, data, ...) {
  # model.frame() looks its extra arguments up in the data, so they go in as values.
  frame <- tryCatch(
    do.call(stats::model.frame, c(alist(terms, data, drop.unused.levels = TRUE), list(...))),
    error = function(error) fail(conditionMessage(error))
  )
  if (nrow(frame) == 0) {
    fail("No rows are left after subset and na.action. Look for columns that are mostly NA.")
  }
  constant <- vapply(frame[-1], function(x) is_categorical(x) && length(unique(x)) < 2, NA)
  if (any(constant)) {
    fail(
      "A factor needs two levels or more in the rows used, unlike ", quoted(names(which(constant))),
      ". Leave it out of the data."
    )
  }
  frame
}

is_categorical <- function(x) is.factor(x) || is.character(x)

with_intercept <- function(terms, intercept) {
  if (!is.null(intercept)) {
    if (check_flag(intercept, "intercept") && attr(terms, "intercept") == 0) {
      fail("The formula removes the intercept, but intercept = TRUE. Leave one of them out.")
    }
    attr(terms, "intercept") <- as.integer(intercept)
  }
  terms
}

# What it takes to build the columns of `x` again from new rows. For each column, `term` is its
# term, `packed` is the data's name for it if it is in a block, and `position` is its place in
# the model matrix of `template`, one row of the frame in which each block is a single number.
new_design <- function(frame, x, blocks, offset) {
  terms <- attr(frame, "terms")
  assign <- attr(x, "assign")
  block <- match(c("", attr(terms, "term.labels"))[assign + 1], names(blocks))
  packed <- rep(NA_character_, length(assign))
  packed[!is.na(block)] <- unlist(blocks[unique(block[!is.na(block)])], use.names = FALSE)
  template <- frame[seq_len(length(attr(terms, "variables")) - 1)]
  template[names(blocks)] <- 0
  template[] <- lapply(template, function(x) if (is.character(x)) factor(x) else x)
  list(
    terms = terms,
    template = template[1, , drop = FALSE],
    contrasts = attr(x, "contrasts"),
    term = assign[assign > 0],
    packed = packed[assign > 0],
    position = cumsum(is.na(block) | !duplicated(block))[assign > 0],
    offset = offset,
    rows = frame[["(row)"]]
  )
}

# Packed columns get the names that model.matrix() gives to variables.
design_names <- function(design, names) {
  packed <- !is.na(design$packed)
  names[packed] <- design$packed[packed]
  awkward <- packed & names != make.names(names)
  names[awkward] <- vapply(lapply(names[awkward], as.name), deparse, "", backtick = TRUE)
  names
}
