# The formula and the rows of a refit. A name only ever becomes a symbol, and is never parsed.

# With as many of the user's own terms as give exactly the selected columns. R codes an interaction
# by the terms beside it, so one whose main effects were left out may have to come as columns.
refit_model <- function(fit) {
  fit <- with_references(fit)
  fit$risk_rows <- if (can(fit, "event")) finegray_rows(fit)
  design <- fit$design
  if (!is.null(design[["frame"]])) {
    loose <- is.na(design$packed)
    whole <- setdiff(design$term[loose], design$term[setdiff(seq_along(loose), fit$support)])
    simple <- whole[attr(design$terms, "order")[whole] == 1]
    for (terms in unique(list(whole, simple))) {
      model <- tryCatch(checked(model_of_terms(fit, terms), fit), error = function(error) NULL)
      if (!is.null(model)) {
        return(model)
      }
    }
  }
  model_of_terms(fit, NULL)
}

# A row that ended in another cause stays at risk, in intervals of falling weight.
finegray_rows <- function(fit) {
  require_package("survival")
  if (!all(fit[["weights"]] %in% 0:1)) {
    fail(
      "refit() is not available for family = \"fine_gray\" with weights, which finegray() ignores ",
      "in the chance of censoring. Fit the selected columns with penalty = \"none\"."
    )
  }
  stratum <- if (is.null(fit$strata)) 1 else as.integer(fit$strata)
  rows <- data.frame(fit$y, row = seq_len(nrow(fit$y)), stratum)
  formula <- Surv(time, factor(pmin(status, 2), 0:2)) ~ row + strata(stratum)
  environment(formula) <- asNamespace("survival")
  survival::finegray(formula, rows[weights_or_ones(fit) > 0, ])
}

# For each row of the refit, its place among the fit's.
refit_rows <- function(fit) {
  if (can(fit, "event")) fit$risk_rows$row else which(weights_or_ones(fit) > 0)
}

# `model`, if its matrix has the fit's columns and no others.
checked <- function(model, fit) {
  frame <- suppressWarnings(stats::model.frame(model$formula, model$rows))
  terms <- attr(frame, "terms")
  x <- stats::model.matrix(terms, frame, if (!can(fit, "survival")) model$contrasts)
  of_strata <- grep("^strata[(]", attr(terms, "term.labels"))
  x <- x[, !attr(x, "assign") %in% c(0, of_strata), drop = FALSE]
  own <- as.matrix(fit$x[refit_rows(fit), fit$support, drop = FALSE])
  blend <- function(x) sort(as.vector(sqrt(seq_len(nrow(x))) %*% x))
  if (identical(dim(x), dim(own)) && isTRUE(all.equal(blend(x), blend(own)))) model
}

# `terms` are the places of those that come back as they were written. With NULL, the response, the
# offset and the strata are columns too.
model_of_terms <- function(fit, terms) {
  design <- fit$design
  used <- refit_rows(fit)
  written <- if (!is.null(terms)) written_parts(fit, terms)
  inputs <- unique(unlist(lapply(unlist(written), all.vars)))
  own <- as.list(users_columns(fit))
  own <- lapply(own[intersect(names(own), inputs)], take_rows, used)
  flat <- fit$support[!design$term[fit$support] %in% terms | !is.na(design$packed[fit$support])]
  parts <- flat_parts(fit, if (is.null(design)) fit$support else flat, used)
  parts[intersect(names(parts), c("y", "offset", "strata")[lengths(written)[-1] > 0])] <- NULL
  values <- do.call(c, unname(parts))
  is_own <- function(j) isTRUE(all.equal(values[[j]], own[[names(values)[j]]]))
  is_shared <- vapply(seq_along(values), is_own, NA)
  names(values)[!is_shared] <- utils::tail(
    make.unique(c(names(own), names(values)[!is_shared])), sum(!is_shared)
  )
  roles <- factor(rep(names(parts), lengths(parts)), names(parts))
  symbols <- split(lapply(as.character(names(values)), as.name), roles)
  formula <- refit_formula(fit, symbols, written)
  is_unusual <- function(kind) !identical(kind, getOption("contrasts")[[1]])
  names <- if (is.null(rownames(fit$x))) used else make.unique(rownames(fit$x))[used]
  names <- if (anyDuplicated(names)) make.unique(as.character(names)) else names
  list(
    formula = formula, symbols = lapply(symbols[names(symbols) != "x"], `[[`, 1),
    rows = structure(c(own, values[!is_shared]), class = "data.frame", row.names = names),
    contrasts = Filter(is_unusual, design$contrasts[names(design$contrasts) %in% names(written$x)])
  )
}

# The code of those parts of the model that the user's own columns can give. `x` has the variables
# of the terms, with the terms themselves as an attribute.
written_parts <- function(fit, terms) {
  design <- fit$design
  variables <- as.list(attr(design$terms, "variables"))[-1]
  names(variables) <- names(design$template)
  inside <- attr(design$terms, "factors")[, terms, drop = FALSE] > 0
  crossed <- lapply(seq_along(terms), function(j) {
    Reduce(function(a, b) call(":", a, b), variables[inside[, j]])
  })
  known <- function(code) {
    names <- unlist(lapply(code, all.vars))
    is_known <- all(vapply(code, is.language, NA)) &&
      all(intersect(names, design$inputs) %in% design$shown) && any(names %in% design$shown)
    if (is_known) unname(code)
  }
  offsets <- lapply(variables[attr(design$terms, "offset")], `[[`, 2)
  response <- design$frame[[1]]
  is_plain <- !is.character(response) && (is.null(fit$classes) || !is.numeric(response) ||
                                            all(response %in% 0:1) || inherits(response, "Surv"))
  is_plain <- is_plain && can(fit, "survival") == inherits(response, "Surv") &&
    !can(fit, "classes") && !can(fit, "event")
  list(
    x = structure(variables[rowSums(inside) > 0], terms = crossed),
    y = if (is_plain) known(variables[1]), offset = known(c(offsets, design$offset)),
    strata = known(design$strata)
  )
}

# For each role, its columns by name.
flat_parts <- function(fit, columns, used) {
  x <- as.matrix(fit$x[used, columns, drop = FALSE])
  names <- if (is.null(fit$design)) colnames(x) else unquoted(colnames(x))
  names <- sub("^([.]|[.]{3}|[.]{2}[0-9]+)$", "\\1_", names) # these mean something in a formula
  y <- if (is.matrix(fit$y)) as.list(as.data.frame(fit$y)) else list(fit$y)
  if (can(fit, "classes")) {
    y <- list(as_classes(fit$y + 1, fit))
  }
  names(y) <- if (is.matrix(fit$y)) names(y) else response_name(fit)
  parts <- list(
    y = y, offset = list(offset = fit$offset), weights = list(weight = fit[["weights"]]),
    strata = list(stratum = fit$strata), cluster = list(cluster = fit[["cluster"]])
  )
  parts <- Filter(function(part) !is.null(part[[1]]), parts)
  parts <- lapply(parts, lapply, function(values) unname(values[used]))
  if (can(fit, "event")) {
    parts$y <- as.list(fit$risk_rows[c("fgstart", "fgstop", "fgstatus")])
    parts$weights <- as.list(fit$risk_rows["fgwt"])
    parts$cluster <- if (is.null(parts$cluster)) list(subject = used) else parts$cluster
  }
  c(list(x = stats::setNames(lapply(seq_along(names), function(j) unname(x[, j])), names)), parts)
}

refit_formula <- function(fit, symbols, written) {
  scope <- new.env(parent = if (is.null(written)) baseenv() else environment(fit$design$terms))
  scope$offset <- stats::offset
  response <- c(written$y, symbols$y)[[1]]
  if (length(symbols$y) > 1) {
    response <- as.call(c(if (can(fit, "survival")) quote(Surv) else quote(cbind), symbols$y))
  }
  if (can(fit, "survival")) {
    require_package("survival")
    list2env(list(Surv = survival::Surv, strata = survival::strata), scope)
  }
  strata <- c(written$strata, symbols$strata)
  terms <- c(symbols$x, attr(written$x, "terms"))
  terms <- c(
    if (!fit$intercept && can(fit, "intercept")) 0 else if (length(terms) == 0) 1, terms,
    lapply(c(written$offset, symbols$offset), function(offset) call("offset", offset)),
    if (length(strata) > 0) as.call(c(quote(strata), strata))
  )
  sum <- Reduce(function(sum, term) call("+", sum, term), terms)
  with_learnt(eval(call("~", response, sum), scope), if (!is.null(written)) fit$design$terms)
}

# `formula` with the knots, centres and the like that the terms `learnt` hold for its variables.
# It stays a formula, as coxph() misreads an object of terms.
with_learnt <- function(formula, learnt) {
  terms <- stats::terms(formula)
  if (identical(learnt_code(terms, learnt), attr(terms, "variables"))) {
    return(formula)
  }
  structure(formula, learnt = learnt, class = c("subshrink_formula", "formula"))
}

#' @exportS3Method stats::terms
terms.subshrink_formula <- function(x, ...) {
  terms <- NextMethod()
  structure(terms, predvars = learnt_code(terms, attr(x, "learnt")))
}

learnt_code <- function(terms, learnt) {
  texts <- function(code) vapply(as.list(code), deparse1, "")
  code <- attr(terms, "variables")
  places <- match(texts(code), texts(attr(learnt, "variables")))
  for (i in which(!is.na(places))) {
    code[[i]] <- attr(learnt, "predvars")[[places[i]]]
  }
  code
}
