# Build the model matrix as lm() does, and hand it to `fitter`, a default method.
# `subset`, `weights`, `offset`, `strata` and `cluster` are expressions, or NULL.
fit_formula <- function(fitter, options, formula, data, subset, weights, na_action, contrasts,
                        offset, strata, cluster, levels) {
  check_choice(levels, c("first", "common", "all"), "levels")
  formula <- stats::as.formula(formula, env = parent.frame(2))
  if (length(formula) != 3) {
    fail("The formula has no response. Write it as y ~ x.")
  }
  if (are_imputations(data)) {
    return(fit_imputations(mget(names(formals(fit_formula)))))
  }
  if (is.matrix(data)) {
    data <- as.data.frame(data)
  }
  if (!is.null(data) && !is.list(data) && !is.environment(data)) {
    fail("data must be a data frame, not ", describe(data), ".")
  }
  if (is.character(weights)) {
    fail("weights is text. Name the column without quotes, as in lm().")
  }
  model <- chosen_family(if (is.null(options[["family"]])) "gaussian" else options[["family"]])
  stratified <- split_strata(with_surv(formula, model), strata, model, if (is.list(data)) data)
  clustered <- apart_from_dot(stratified$formula, c(cluster), if (is.list(data)) data)
  formula <- clustered$formula
  strata <- as.call(c(quote(list), stratified$strata))
  used <- all.vars(call("list", formula, subset, weights, offset, strata, cluster))
  check_unique(names(data)["." %in% used | names(data) %in% used], "data")
  home <- environment(formula)
  if (is.environment(data)) {
    data <- scope_by_meaning(data, used)
  } else {
    environment(formula) <- scope_by_meaning(home, setdiff(used, names(data)))
    if (!is.null(data)) {
      data <- formula_columns(data, used, formula, subset, weights, offset, strata, cluster)
    }
  }
  evaluate <- function(expression) {
    tryCatch(eval(expression, data, environment(formula)), error = function(error) {
      fail(conditionMessage(error))
    })
  }
  n <- if (is.data.frame(data)) nrow(data) else NROW(evaluate(formula[[2]]))
  if (can(model, "survival") && !can(model, "event")) {
    check_status(formula[[2]], evaluate)
  }
  check_operators(formula, evaluate)
  formula <- without_response(formula, data, evaluate)
  check_leaks(formula, evaluate, n)
  check_spellings(formula, evaluate)
  hidden <- names(data) %in% c(stratified$hidden, clustered$hidden)
  packed <- pack_columns(formula, if (any(hidden)) data[!hidden] else data)
  terms <- with_intercept(stats::terms(formula, data = packed$data), options$intercept)
  if (can(model, "survival")) {
    attr(terms, "intercept") <- 1L # as in coxph(), the baseline takes a factor's first level
  }
  roles <- list(
    weights = evaluate(weights), offset = evaluate(offset),
    strata = as_strata(lapply(stratified$strata, evaluate), "strata", n),
    cluster = as_clusters(evaluate(cluster), n)
  )
  chosen <- evaluate(subset)
  offsets <- as.list(attr(terms, "variables"))[attr(terms, "offset") + 1]
  lookup <- function(name) {
    filled <- packed[["filled"]][[name]]
    if (is.null(filled)) tryCatch(evaluate(as.name(name)), error = function(error) NULL) else filled
  }
  imputes <- "missing" %in% names(options) && is_imputing(options$missing)
  options$missing <- NULL
  if (imputes) {
    outcomes <- c(formula[[2]], lapply(offsets, `[[`, 2))
    rows <- rows_with_roles(c(roles, suppressWarnings(lapply(outcomes, evaluate))), chosen, data, n)
    packed <- imputed_data(packed, terms, lookup, n, rows, unlist(lapply(outcomes, all.vars)))
  }
  frame <- model_frame(terms, packed, na_action, c(roles, list(subset = chosen, row = seq_len(n))))
  check_levels(frame, stray_text, ignored = if (imputes) missing_level)
  check_identifiers(frame, formula)
  check_design_size(frame)
  check_levels(frame, twin_levels)
  contrasts <- level_contrasts(frame, levels, contrasts, options$keep)
  x <- stats::model.matrix(attr(frame, "terms"), frame, contrasts)
  design <- new_design(frame, x, packed$blocks, offset)
  design$strata <- stratified$strata
  design$levels <- levels
  design <- detach_design(settle_design(design, lookup, n), data, n)
  prototypes <- function(names) lapply(lapply(stats::setNames(nm = names), lookup), prototype_of)
  design$prototypes <- prototypes(design$inputs)
  design$n_rows <- n
  design <- with_frame(design, frame, packed$blocks, lookup)
  x <- x[, attr(x, "assign") > 0, drop = FALSE]
  colnames(x) <- design_names(design, colnames(x))
  flagged <- if (imputes) with_flags(x, design, packed)
  if (imputes) {
    x <- flagged$x
    design <- flagged$design
  }

  options$intercept <- attr(terms, "intercept") == 1
  options$offset <- stats::model.offset(frame)
  options$weights <- stats::model.weights(frame)
  options$strata <- frame[["(strata)"]]
  options$cluster <- frame[["(cluster)"]]
  labels <- terms_of_columns(design, colnames(x))
  options$keep <- kept_columns(options$keep, colnames(x), labels)
  options$groups <- groups_with_flags(options$groups, colnames(x), design$fills$flags$owner, labels)
  options[c("bounds", "hierarchy", "exclusive")] <- resolved_constraints(
    options$bounds, options$hierarchy, options$exclusive, colnames(x), labels, design
  )
  if (!is.null(options$foldid)) {
    check_foldid(options$foldid, n)
    options$foldid <- plain_values(options$foldid, "foldid")[design$rows]
  }
  if (!is.null(options$validation)) {
    units <- prototypes(all.vars(weights))
    options$validation <- formula_validation(design, options$validation, weights, units, home)
  }
  y <- with_part_names(frame[[1]], formula[[2]])
  y <- family_of(model)$read(y, paste("The response", names(frame)[1]), nrow(x))
  per_row <- options[c("offset", "weights", "strata", "cluster")]
  if (anyNA(c(list(x, y), per_row), recursive = TRUE)) {
    fail("Missing values remain after na.action. Use na.omit or na.exclude.")
  }
  attr(x, "subshrink_origin") <- list(
    role_names = list(
      response = names(frame)[1], weights = code_text(list(weights)),
      offset = code_text(c(lapply(offsets, `[[`, 2), list(offset)), " + "),
      strata = code_text(stratified$strata)
    ),
    cluster_name = if (!is.null(options[["cluster"]])) c(code_text(list(cluster)), "given")[1],
    first_part = if (is.matrix(y)) first_part(frame[[1]]),
    codes = if (can(model, "survival") && !can(model, "event")) {
      status_codes(formula[[2]], evaluate, design$rows, y[, "status"])
    },
    na.action = attr(frame, "na.action"), gaps = attr(frame, "gaps"), filled = flagged$filled,
    design = design
  )
  object <- do.call(fitter, c(alist(x, y), options))
  # As in lm(), the dot is spelt out, unless it stands for too many columns to read.
  object$formula <- stats::formula(if (length(packed$blocks) > 0) formula else terms)
  for (term in stratified$terms) {
    object$formula[[3]] <- call("+", object$formula[[3]], term)
  }
  environment(object$formula) <- environment(design$terms)
  object
}

# Those of `parts` that are code rather than values, as text, or NULL if none is.
code_text <- function(parts, between = ", ") {
  texts <- vapply(Filter(is.language, parts), deparse1, "")
  if (length(texts) > 0) strtrim(paste(texts, collapse = between), 60)
}

# The columns that the model may use, read by their meaning. model.frame() refuses a POSIXlt,
# which is a list, so it stays one only where code may take it apart, as in time$hour.
formula_columns <- function(data, used, formula, ...) {
  data <- columns_by_meaning(data, "." %in% used | names(data) %in% used)
  code <- c(Filter(Negate(is_operation), calls_in(formula[[3]], is_operation)), formula[[2]], ...)
  bare <- !names(data) %in% unlist(lapply(code, all.vars))
  columns_by_meaning(data, bare, function(x, name) if (inherits(x, "POSIXlt")) as.POSIXct(x) else x)
}

# The dots of a formula method, which must be options of `fitter`. Names are checked before any
# value is evaluated.
formula_options <- function(fitter) {
  caller <- parent.frame()
  known <- setdiff(names(formals(fitter)), c("x", "y", "..."))
  given <- eval(quote(if (is.null(...names())) character(...length()) else ...names()), caller)
  if (!all(given %in% known)) {
    own <- c("formula", "data", "subset", "na.action", "contrasts", "levels")
    refuse_arguments(setdiff(given, known), c(own, known))
  }
  eval(quote(list(...)), caller)
}

model_frame <- function(terms, packed, na_action, extras) {
  seen <- new.env()
  count_and_act <- function(frame) {
    seen$n <- nrow(frame)
    seen$gaps <- frame_gaps(frame, packed$blocks)
    if (is.null(na_action)) frame else match.fun(na_action)(frame)
  }
  arguments <- alist(terms, packed$data, drop.unused.levels = TRUE, na.action = count_and_act)
  # model.frame() looks its extra arguments up in the data, so they go in as values.
  frame <- tryCatch(
    do.call(stats::model.frame, c(arguments, extras)),
    error = function(error) fail(conditionMessage(error))
  )
  check_rows_left(nrow(frame), seen$n, seen$gaps, imputes = !is.null(packed[["fills"]]))
  if (nrow(frame) == 0) {
    fail("There are no rows to fit. Check data and subset.")
  }
  frame <- columns_by_meaning(frame, read = plain_values)
  attr(frame, "gaps") <- seen$gaps
  variables <- frame[seq_along(variables_in(frame))[-1]]
  constant <- vapply(variables, function(x) is_categorical(x) && length(unique(x)) < 2, NA)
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
  names[packed] <- backticked(design$packed[packed])
  distinct_names(as.character(names), terms_of_columns(design, names)) # y ~ 1 has no columns
}

backticked <- function(names) {
  awkward <- names != make.names(names)
  replace(names, awkward, vapply(lapply(names[awkward], as.name), deparse, "", backtick = TRUE))
}

# Level 2 of Q1 is named Q12, as a variable may be. The indicator then becomes Q1[2].
distinct_names <- function(names, labels) {
  clash <- names %in% names[duplicated(names)] & names != labels & startsWith(names, labels)
  levels <- substring(names[clash], nchar(labels[clash]) + 1)
  names[clash] <- sprintf("%s[%s]", labels[clash], levels)
  variables_first <- order(names != labels)
  replace(names, variables_first, make.unique(names[variables_first]))
}
