#' @rdname predict.subshrink
#' @export
update.subshrink <- function(object,
                             formula., # nolint: object_name_linter.
                             ..., evaluate = TRUE) {
  object <- upgraded(object)
  call <- repeatable_call(object)
  if (!missing(formula.)) {
    call$formula <- updated_formula(formula(object), stats::as.formula(formula.))
  }
  changes <- match.call(expand.dots = FALSE)$...
  if (sum(nzchar(names(changes))) < length(changes)) {
    fail("Give the arguments to change by name, as in update(fit, k = 3).")
  }
  call <- with_arguments(call, changes)
  if (evaluate) eval(call, parent.frame()) else call
}

#' @rdname predict.subshrink_path
#' @export
update.subshrink_path <- update.subshrink

# The call, with what it left to chance or to defaults that have changed since.
repeatable_call <- function(object) {
  defaults <- former_defaults(object)
  unsaid <- defaults[setdiff(names(defaults), names(object$call))]
  with_arguments(object$call, c(unsaid, seed = as.double(object$seed)))
}

# A change to NULL takes the argument out.
with_arguments <- function(call, changes) {
  for (name in names(changes)) {
    if (!is.null(changes[[name]]) || name %in% names(call)) {
      call[[name]] <- changes[[name]]
    }
  }
  call
}

# update.formula() cannot simplify a formula that still has its dot, so that one is only filled in.
updated_formula <- function(old, new) {
  if (!"." %in% all.vars(old)) {
    return(as.call(as.list(stats::update.formula(old, new))))
  }
  fill <- function(side, dot) do.call(substitute, list(side, list(. = dot)))
  response <- if (length(new) == 3) fill(new[[2]], old[[2]]) else old[[2]]
  call("~", response, fill(new[[length(new)]], old[[3]]))
}
