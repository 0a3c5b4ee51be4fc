# A formula's variables as the trees of the core's model files, from which it writes an equation.

column_tree <- function(name) list(column = enc2utf8(name))

call_tree <- function(name, arguments, ...) {
  parameters <- list(...)
  names(parameters) <- as.character(names(parameters)) # so that none at all still cross as a dict
  list("function" = name, arguments = unname(arguments), parameters = parameters)
}

# A column of a matrix in the data is called X[, 2].
part_names <- function(name, parts) {
  if (length(parts) == 0 || anyNA(parts)) name else sprintf("%s[, %d]", name, parts)
}

# The core's names for R's functions, by their number of arguments. "number" changes nothing.
core_functions <- local({
  same <- function(...) stats::setNames(nm = c(...))
  list(
    c(
      same("log", "log2", "log10", "log1p", "exp", "expm1", "sqrt", "abs", "sign"),
      same("floor", "round", "sin", "cos", "tan", "tanh"),
      ceiling = "ceil", is.na = "isna", "-" = "negative", "!" = "not", "+" = "number",
      "(" = "number", I = "number"
    ),
    c(
      same("+", "-", "*", "/", "<", "<=", ">", ">=", "==", "!=", "&", "|"),
      "^" = "**", "%%" = "%", "%/%" = "//", pmin = "minimum", pmax = "maximum"
    ),
    c(ifelse = "where")
  )
})

# `code` gives `width` columns, of which that in `place` is wanted. Unknown code stands as text.
code_tree <- function(code, design, width = 1, place = 1) {
  if (is.name(code) && as.character(code) %in% design$inputs) {
    return(column_tree(part_names(as.character(code), if (width > 1) place)))
  }
  value <- if (!any(all.vars(code) %in% design$inputs)) constant_of(code, design)
  if (is.atomic(value) && length(value) == 1 && !is.object(value) && !value %in% c(NA, Inf, -Inf)) {
    return(list(constant = as.vector(value)))
  }
  tree <- if (is.call(code)) known_tree(code, design, width, place)
  if (is.null(tree)) list(code = enc2utf8(deparse1(in_plain_r(code))), width = width) else tree
}

# With factor() in place of our own .fitted_levels(), which a reader would not know.
in_plain_r <- function(code) {
  if (function_name(code) == ".fitted_levels") {
    code <- call("factor", code[[2]], code[[3]])
  }
  for (i in if (is.call(code)) which(vapply(as.list(code), is.call, NA))) {
    code[[i]] <- in_plain_r(code[[i]])
  }
  code
}

constant_of <- function(code, design) {
  tryCatch(eval(code, environment(design$terms)), error = function(error) NULL)
}

known_tree <- function(call, design, width, place) {
  name <- function_name(call)
  called <- constant_of(call[[1]], design)
  if (!is.primitive(called) && !environmentName(environment(called)) %in% r_packages) {
    return(NULL) # the user's own log() is not R's
  }
  if (name %in% basis_functions) {
    return(basis_tree(name, as.list(match.call(called, call))[-1], design, width, place))
  }
  arguments <- as.list(call)[-1]
  is_factor <- name %in% factor_functions && all(names(arguments)[-1] %in% "levels")
  if (is_factor && (length(arguments) == 1 || !is.null(names(arguments)))) {
    return(call_tree("C", list(code_tree(arguments[[1]], design))))
  }
  known <- if (length(arguments) %in% 1:3) core_functions[[length(arguments)]]
  if (name %in% names(known) && is.null(names(arguments))) {
    call_tree(known[[name]], lapply(arguments, code_tree, design, width, place))
  }
}

r_packages <- c("base", "stats", "splines")

# The `arguments` hold what was learnt from the training rows.
basis_tree <- function(name, arguments, design, width, place) {
  given <- lapply(arguments[names(arguments) != "x"], constant_of, design)
  numbers <- function(values) as.list(as.double(values))
  x <- list(code_tree(arguments$x, design, if (name == "scale") width else 1, place))
  if (name == "scale") {
    learnt <- function(part, otherwise) if (isFALSE(part)) otherwise else if (is.numeric(part)) part
    parts <- list(center = learnt(given$center, 0), scale = learnt(given$scale, 1))
    parts <- lapply(parts, numbers)
    return(if (all(lengths(parts) > 0)) do.call(call_tree, c(list(name, x), parts)))
  }
  if (name == "poly") {
    coefs <- given$coefs
    if (!is.null(coefs[["alpha"]])) {
      return(call_tree(name, x, alpha = numbers(coefs$alpha), norms2 = numbers(coefs$norm2[-1])))
    }
    degree <- unlist(given[names(given) %in% c("", "degree")])
    is_raw <- isTRUE(given$raw) && length(given) == 2 && isTRUE(degree == width)
    return(if (is_raw) call_tree("powers", x, degree = as.integer(width)))
  }
  bounds <- as.double(given$Boundary.knots)
  if (length(bounds) == 2 && "knots" %in% names(given)) {
    whole <- isTRUE(given$intercept)
    degree <- as.integer(c(given$degree, 3)[1])
    own <- list(degree = degree, include_intercept = whole, extrapolation = "extend")
    knots <- numbers(sort(given$knots))
    common <- list(knots = knots, lower_bound = bounds[1], upper_bound = bounds[2])
    do.call(call_tree, c(list(name, x), common, if (name == "bs") own else list(intercept = whole)))
  }
}
