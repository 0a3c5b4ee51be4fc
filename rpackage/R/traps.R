# Data that would give a useless model or exhaust the machine, caught before the work starts.

check_unique <- function(names, where) {
  repeated <- unique(names[duplicated(names)])
  if (length(repeated) > 0) {
    fail(
      "More than one column of ", where, " is named ", quoted(repeated),
      ". Rename them, for instance with make.unique()."
    )
  }
}

# The number of missing values in each variable of a model frame that has any.
frame_gaps <- function(frame, blocks) {
  counts <- lapply(names(frame)[vapply(frame, anyNA, NA)], function(name) {
    if (name %in% names(blocks)) {
      return(stats::setNames(colSums(is.na(frame[[name]])), blocks[[name]]))
    }
    stats::setNames(sum(!stats::complete.cases(frame[[name]])), name)
  })
  worst_first(unlist(counts))
}

matrix_gaps <- function(x, y, offset, weights, strata, cluster) {
  worst_first(c(
    stats::setNames(tabulate(entries_where(x, is.na)$columns, ncol(x)), colnames(x)),
    y = sum(!stats::complete.cases(y)), offset = sum(is.na(offset)),
    weights = sum(is.na(weights)), strata = sum(is.na(strata)), cluster = sum(is.na(cluster))
  ))
}

worst_first <- function(counts) if (any(counts > 0)) sort(counts[counts > 0], decreasing = TRUE)

gaps_text <- function(gaps) {
  listing(paste0(encodeString(names(gaps), quote = "\""), " (", gaps, ")"), 8)
}

check_rows_left <- function(left, n, gaps, imputes) {
  if (length(gaps) == 0 || (left > 0 && (n - left <= n / 4 || n - left < 10))) {
    return(invisible())
  }
  text <- paste0(
    "Missing values remove ", if (left == 0) "all " else paste(n - left, "of the "), n,
    " rows. They are in ", gaps_text(gaps), ". ",
    if (imputes) {
      paste(
        "missing = \"impute\" fills only the columns that predictors are made from: not the",
        "response, weights, offset, strata or clusters, nor an NA that a term computes."
      )
    } else {
      paste(
        "To keep rows with gaps in their predictors, give missing = \"impute\", or multiple",
        "imputations as data. Or remove the worst columns from the data."
      )
    }
  )
  if (left == 0) fail(text) else warn(text)
}

# Text that the dot brought in, and that has a new value in almost every row.
check_identifiers <- function(frame, formula) {
  factors <- attr(attr(frame, "terms"), "factors")
  if (!"." %in% all.vars(formula[[3]]) || length(factors) == 0) {
    return(invisible())
  }
  written <- vapply(variables_in(frame), function(x) any(all.vars(x) %in% all.vars(formula)), NA)
  dotted <- Filter(is_categorical, as.list(frame)[which(rowSums(factors) > 0 & !written)])
  counts <- vapply(dotted, function(x) length(unique(x)), 0)
  counts <- counts[counts >= max(20, min(0.9 * nrow(frame), max(nrow(frame) / 2, 1000)))]
  if (length(counts) > 0) {
    name <- deparse(as.name(names(counts)[1]), backtick = TRUE)
    fail(
      quoted(names(counts)), if (length(counts) > 1) " look" else " looks", " like an identifier, ",
      "with ", listing(counts), " different values in ", nrow(frame), " rows. Each value would ",
      "become a column. Leave it out with . - ", name, ", convert it if it holds numbers or ",
      "dates, or write . + ", name, " if it is a factor."
    )
  }
}

variables_in <- function(frame) as.list(attr(attr(frame, "terms"), "variables"))[-1]

# R and the core hold about this many copies of a dense design between them.
design_copies <- 5

check_design_size <- function(frame) {
  factors <- attr(attr(frame, "terms"), "factors")
  if (length(factors) == 0) {
    return(invisible())
  }
  variables <- as.list(frame)[seq_len(nrow(factors))]
  coded <- vapply(variables, is_categorical, NA)
  sizes <- vapply(variables, function(x) if (is_categorical(x)) length(unique(x)) else NCOL(x), 0)
  # In `factors`, 1 stands for contrasts, which take one column less, and 2 for all levels.
  widths <- apply(factors, 2, function(code) prod((sizes - coded * (code == 1))[code > 0]))
  bytes <- 8 * nrow(frame) * sum(widths)
  # Any machine holds a small design, so Python need not be asked.
  if (bytes > 1e8 && design_copies * bytes > (memory <- machine_memory())) {
    count <- function(x) format(x, big.mark = ",", scientific = FALSE)
    fail(
      "The model matrix would have ", count(nrow(frame)), " rows and ", count(sum(widths)),
      " columns, which is ", count(signif(bytes / 1e9, 3)), " GB. A fit needs about ",
      design_copies, " times that, and this machine has ", signif(memory / 1e9, 3), " GB. ",
      "The widest term is ", quoted(names(which.max(widths))), ". Leave terms out, or give a ",
      "sparse x, such as one from Matrix::sparse.model.matrix()."
    )
  }
}

machine_memory <- function() min(core()$memory(), mem.maxVSize() * 2^20)
