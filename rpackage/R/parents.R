# The parents of each column of a formula: the nearest lower-order columns that it has.
#
# A column is read as a product of powers, so a:b, I(a * b), I(x^2) and the second column of
# poly(x, 2) all have parents. They are its greatest divisors among the other columns. A product is
# a vector of powers, named by their bases.

formula_parents <- function(design) {
  loose <- which(is.na(design$packed)) # a packed column is in no other term
  products <- template_products(design)[design$position[loose] - attr(design$terms, "intercept")]
  parents <- vector("list", length(design$packed))
  parents[loose] <- lapply(greatest_divisors(products), function(found) loose[found])
  parents
}

greatest_divisors <- function(products) {
  divides <- function(a, b) all(names(a) %in% names(b)) && all(a <= b[names(a)])
  degree <- vapply(products, sum, 0)
  is_below <- function(i, j) degree[i] < degree[j] && divides(products[[i]], products[[j]])
  is_first <- !duplicated(lapply(products, function(own) own[order(names(own), method = "radix")]))
  by_base <- split(which(is_first), vapply(products[is_first], function(own) names(own)[1], ""))
  lapply(seq_along(products), function(j) {
    near <- unlist(by_base[names(products[[j]])], use.names = FALSE)
    below <- Filter(function(i) is_below(i, j), near[degree[near] < degree[j]])
    Filter(function(i) !any(vapply(below, is_below, NA, i = i)), below)
  })
}

# The product of each column but the intercept, in the order of model.matrix().
template_products <- function(design) {
  coding <- attr(design$terms, "factors") # 1 for contrasts, and 2 for an indicator of every level
  if (length(coding) == 0) {
    return(list())
  }
  variables <- design$template
  is_factor <- vapply(variables, function(x) is.factor(x) || is.logical(x), NA)
  if (attr(design$terms, "intercept") == 0) {
    coding[utils::head(which(coding > 0 & is_factor), 1)] <- 2
  }
  code <- as.list(attr(design$terms, "variables"))[-1]
  of_variable <- function(i, has_contrasts) {
    if (is_factor[i]) {
      level_products(variables[[i]], i, if (has_contrasts) design$contrasts[[names(variables)[i]]])
    } else {
      number_products(variables[[i]], i, code[[i]])
    }
  }
  crossed <- function(earlier, later) {
    unlist(lapply(later, function(b) lapply(earlier, times, b)), recursive = FALSE)
  }
  codings <- unique(cbind(row(coding)[coding > 0], coding[coding > 0]))
  parts <- array(list(), c(nrow(coding), 2))
  parts[codings] <- Map(of_variable, codings[, 1], codings[, 2] == 1)
  by_term <- lapply(seq_len(ncol(coding)), function(term) {
    used <- which(coding[, term] > 0)
    Reduce(crossed, parts[cbind(used, coding[used, term])])
  })
  unlist(by_term, recursive = FALSE)
}

# A contrast that is one level's indicator is known by the level.
level_products <- function(values, variable, contrasts) {
  values <- if (is.logical(values)) factor(values, c(FALSE, TRUE)) else values
  attr(values, "contrasts") <- contrasts
  codes <- as.matrix(stats::contrasts(values, contrasts = !is.null(contrasts)))
  lapply(seq_len(ncol(codes)), function(j) {
    level <- which(codes[, j] != 0)
    is_indicator <- length(level) == 1 && codes[level, j] == 1
    power_of(if (is_indicator) paste(variable, "level", level) else paste(variable, "column", j))
  })
}

# poly() names its columns by their degrees, which for two variables are 1.0, 2.0, 0.1 and so on.
number_products <- function(values, variable, code) {
  is_poly <- is.call(code) && grepl("^(stats::)?polym?$", deparse1(code[[1]]))
  if (is_poly && !is.null(colnames(values)) && all(grepl("^[0-9.]+$", colnames(values)))) {
    degrees <- lapply(strsplit(colnames(values), ".", fixed = TRUE), as.numeric)
    return(lapply(degrees, function(own) power_of(paste(variable, which(own > 0)), own[own > 0])))
  }
  if (NCOL(values) > 1) {
    return(lapply(paste(variable, "column", seq_len(ncol(values))), power_of))
  }
  list(code_product(code))
}

code_product <- function(code) {
  operator <- if (is.call(code)) deparse1(code[[1]]) else ""
  is_whole <- function(x) is.numeric(x) && isTRUE(x >= 1 && x %% 1 == 0)
  if (operator %in% c("I", "(")) {
    code_product(code[[2]])
  } else if (operator == "*") {
    times(code_product(code[[2]]), code_product(code[[3]]))
  } else if (operator == "^" && is_whole(code[[3]])) {
    code_product(code[[2]]) * code[[3]]
  } else {
    power_of(deparse1(code, backtick = TRUE))
  }
}

power_of <- function(base, power = 1) stats::setNames(power, base)

times <- function(a, b) {
  both <- c(a, b)
  if (anyDuplicated(names(both))) vapply(split(both, names(both)), sum, 0) else both
}
