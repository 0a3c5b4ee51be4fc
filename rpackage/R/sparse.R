# What the rest of the package asks of a matrix, for a dense one or a dgCMatrix. A dgCMatrix has
# its entries in @x, column after column, their rows in @i and the start of each column in @p.

is_sparse <- function(x) isS4(x) && inherits(x, "sparseMatrix")

as_sparse <- function(x) {
  Reduce(methods::as, c("dMatrix", "generalMatrix", "CsparseMatrix"), x)
}

# The rows and columns of the entries that pass `test`, which zero must fail.
entries_where <- function(x, test) {
  if (!is_sparse(x)) {
    found <- arrayInd(which(test(x)), dim(x))
    return(list(rows = found[, 1], columns = found[, 2]))
  }
  found <- which(test(x@x))
  list(rows = x@i[found] + 1L, columns = findInterval(found - 1, x@p))
}

complete_rows <- function(x, ...) {
  stats::complete.cases(...) & !seq_len(nrow(x)) %in% entries_where(x, is.na)$rows
}

# As the core takes it.
plain_matrix <- function(x) {
  if (!is_sparse(x)) {
    return(x)
  }
  # An array crosses as one block of memory, and a vector number by number.
  c(lapply(list(data = x@x, indices = x@i, indptr = x@p), as.array), list(shape = x@Dim))
}
