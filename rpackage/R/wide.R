# terms() takes time and stack that grow with the square of the number of variables. So when a
# dot stands for many numeric columns, each run of them is packed into one matrix variable.
most_unpacked <- 100

# The data to give to terms(), and the names of the columns in each block.
pack_columns <- function(formula, data) {
  unpacked <- list(data = data, blocks = list())
  if (!is.data.frame(data) || !dot_is_additive(formula)) {
    return(unpacked)
  }
  columns <- as.list(data)
  names <- names(columns)
  plain <- vapply(columns, function(x) is.numeric(x) && is.null(dim(x)), NA, USE.NAMES = FALSE)
  plain <- plain & nzchar(names) & !names %in% all.vars(formula)
  if (sum(plain) <= most_unpacked) {
    return(unpacked)
  }
  starts <- !plain | !c(FALSE, plain[-length(plain)])
  runs <- split(which(plain), cumsum(starts)[plain])
  labels <- utils::tail(make.unique(c(names, rep(".block", length(runs)))), length(runs))
  variables <- columns[starts]
  variables[plain[starts]] <- lapply(runs, function(run) bind_columns(columns[run], nrow(data)))
  names(variables)[plain[starts]] <- labels
  list(
    data = structure(variables, class = "data.frame", row.names = .row_names_info(data, 0L)),
    blocks = stats::setNames(lapply(runs, function(run) names[run]), labels)
  )
}

bind_columns <- function(columns, n) {
  matrix(as.double(unlist(lapply(columns, as.double), use.names = FALSE)), n, length(columns))
}

# Whether the right side has one dot, which is simply added to the other terms.
dot_is_additive <- function(formula) {
  right <- formula[[3]]
  sum(all.names(right) == ".") == 1 && adds_dot(right)
}

adds_dot <- function(term) {
  if (!is.call(term)) {
    return(identical(term, quote(.)))
  }
  operands <- as.list(term)[-1]
  switch(deparse1(term[[1]]),
    "+" = ,
    "(" = any(vapply(operands, adds_dot, NA)),
    "-" = length(operands) == 2 && adds_dot(operands[[1]]),
    FALSE
  )
}
