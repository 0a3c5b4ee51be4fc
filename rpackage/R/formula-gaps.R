# missing = "impute" for a formula. The data's own columns are filled, before any transform.
#
# A design's `fills` has the `values`, by column of the data: a median, one for each column of a
# matrix, or a level. Its `flags` say, for each flag, its `column` of the model matrix,
# the `input` that it reads, its `part` if that is a matrix, and the column that is its `owner`.

missing_level <- "missing"

# `packed` with its data filled, with the `fills`, and with the `gaps` that each input had. The
# fills are learnt from the `rows` that will be fitted. Inputs in `unfilled` keep their gaps.
imputed_data <- function(packed, terms, lookup, n, rows, unfilled) {
  code <- as.list(attr(terms, "variables"))[-c(1, 2, attr(terms, "offset") + 1)]
  inputs <- lapply(stats::setNames(nm = inputs_to_fill(code)), function(name) {
    plain_values(if (name %in% names(packed$blocks)) packed$data[[name]] else lookup(name))
  })
  inputs <- Filter(function(x) is.atomic(x) && NROW(x) == n && length(dim(x)) <= 2, inputs)
  calls <- Filter(is.call, code)
  is_factor <- vapply(calls, function_name, "") %in% factor_functions
  codes <- unlist(lapply(calls[is_factor], all.vars))
  computed <- unlist(lapply(calls[!is_factor], all.vars))
  fills <- Map(fill_of, lapply(inputs, take_rows, rows), names(inputs) %in% codes)
  gapped <- setdiff(names(Filter(anyNA, inputs)), unfilled)
  filled <- lapply(stats::setNames(nm = gapped), function(name) {
    x <- inputs[[name]]
    # As a factor, text has its new level last. Code such as nchar(x) needs it as it is.
    filled_values(if (is.character(x) && !name %in% computed) factor(x) else x, fills[[name]])
  })
  packed$data <- with_columns(packed$data, filled)
  gaps <- lapply(inputs[gapped], is.na)
  fills <- spread_blocks(fills, packed$blocks)
  c(packed, list(fills = fills, filled = filled, gaps = gaps, counted = rows))
}

factor_functions <- c("factor", "as.factor", "ordered", "as.ordered")
gap_functions <- c("is.na", "addNA", "coalesce", "fcoalesce", "replace_na", "nafill")

# Code that sees to its own gaps, as ifelse(is.na(x), 0, x) does, needs no fill.
inputs_to_fill <- function(code) {
  handled <- lapply(code, function(variable) {
    calls <- Filter(function(call) function_name(call) %in% gap_functions, calls_in(variable))
    unlist(lapply(calls, all.vars))
  })
  inputs <- as.character(unique(unlist(Map(setdiff, lapply(code, all.vars), handled))))
  if (length(both <- intersect(inputs, unlist(handled))) > 0) {
    fail(
      "One term looks for the gaps of ", quoted(both), ", and missing = \"impute\" fills them for ",
      "another. Leave the first out, as the gaps get a column anyway, or add it to the data."
    )
  }
  inputs
}

# Text gets a level for its gaps or, with none, its commonest. A number gets its median, in its own
# class. Halfway between two codes, or between FALSE and TRUE, there is no value.
fill_of <- function(x, is_code) {
  if (is_categorical(x)) {
    return(if (anyNA(x)) missing_level else names(which.max(table(x))))
  }
  if (is.matrix(x)) {
    return(column_medians(x))
  }
  if ((is_code || is.logical(x)) && !all(is.na(x))) {
    return(unname(sort(x)[(sum(!is.na(x)) + 1) %/% 2]))
  }
  median <- column_medians(as.matrix(as.double(x)))
  if (!is.null(time_kind(x))) {
    attributes(median) <- attributes(unname(x[1]))
  }
  median
}

filled_values <- function(x, fill) {
  if (is.null(fill) || !anyNA(x)) {
    return(x)
  }
  if (is.matrix(x) && length(fill) == ncol(x) && is.numeric(fill)) {
    return(filled_matrix(x, fill))
  }
  if (all(is.na(x)) && is.null(dim(x)) && length(fill) == 1) {
    return(rep(fill, length(x))) # a column of NA alone has no type of its own
  }
  if (is.factor(x) && length(fill) == 1 && !fill %in% levels(x)) {
    x <- factor(x, c(levels(x), fill), exclude = NULL, ordered = FALSE)
  }
  if (length(fill) == 1) replace(x, is.na(x), fill) else x # conform() refuses the wrong shape
}

with_columns <- function(data, columns) {
  if (is.environment(data)) {
    return(list2env(columns, parent = data))
  }
  if (is.data.frame(data)) {
    return(structure(replace(unclass(data), names(columns), columns), class = "data.frame"))
  }
  replace(as.list(data), names(columns), columns)
}

# `values` with an entry for each packed column in place of that for its block.
spread_blocks <- function(values, blocks) {
  spread <- lapply(intersect(names(blocks), names(values)), function(name) {
    stats::setNames(as.list(values[[name]]), blocks[[name]])
  })
  c(values[!names(values) %in% names(blocks)], unlist(spread, recursive = FALSE))
}

# The rows in the `subset` that have a weight above 0, and every one of the `roles`.
rows_with_roles <- function(roles, subset, data, n) {
  roles <- Filter(function(role) NROW(role) == n, roles) # model.frame() refuses the others
  rows <- seq_len(n)
  if (!is.null(subset)) {
    rows <- stats::setNames(rows, if (is.data.frame(data)) row.names(data))[subset]
  }
  complete <- do.call(stats::complete.cases, c(list(seq_len(n)), unname(roles)))
  setdiff(intersect(rows, which(complete)), which(roles$weights %in% 0))
}

# A list of `x` with a flag for each number that had gaps in the rows used, of its `design`, and of
# what was `filled`. A flag is read straight from the data, as a packed column is.
with_flags <- function(x, design, imputed) {
  made_from <- input_columns(design)
  gaps <- gap_table(imputed, design$rows)
  counted <- design$rows %in% imputed$counted
  counts <- colSums(gaps$is_gap[counted, , drop = FALSE])
  is_used <- counts > 0 & gaps$input %in% names(made_from)
  columns <- unname(made_from[gaps$input])
  is_text <- vapply(imputed$fills[gaps$input], is.character, NA)
  is_flag <- is_used & counts < sum(counted) & !is_text
  places <- ncol(x) + seq_len(sum(is_flag))
  owners <- vapply(columns[is_flag], min, 0)
  design$fills <- list(values = imputed$fills, flags = list(
    column = places, input = gaps$input[is_flag], part = gaps$part[is_flag], owner = owners
  ))
  design$packed[places] <- gaps$input[is_flag]
  design$term[places] <- design$position[places] <- NA
  columns[is_flag] <- Map(c, columns[is_flag], places)
  names <- c(colnames(x), flag_names(gaps$label[is_flag]))
  x <- cbind(x, gaps$is_gap[, is_flag, drop = FALSE])
  colnames(x) <- make.unique(names)
  filled <- new_filled(unquoted(gaps$label[is_used]), counts[is_used], columns[is_used])
  list(x = x, design = design, filled = filled)
}

# `is_gap` has the `rows` of each column of the data that had gaps. The rest says which those are.
gap_table <- function(imputed, rows) {
  each <- Map(function(is_gap, name) {
    block <- imputed$blocks[[name]]
    input <- if (is.null(block)) rep(name, NCOL(is_gap)) else block
    part <- if (is.null(block) && is.matrix(is_gap)) seq_along(input) else rep(NA, length(input))
    suffix <- if (!anyNA(part)) c(colnames(is_gap), part)[part]
    list(input = input, part = part, label = paste0(backticked(input), suffix))
  }, imputed$gaps, names(imputed$gaps))
  joined <- function(field) unlist(lapply(each, `[[`, field), use.names = FALSE)
  cells <- as.logical(unlist(lapply(imputed$gaps, take_rows, rows), use.names = FALSE))
  list(
    is_gap = matrix(cells, length(rows)), input = as.character(joined("input")),
    part = as.integer(joined("part")), label = as.character(joined("label"))
  )
}

# For each column of the data, the columns of the model matrix that are made from it.
input_columns <- function(design) {
  reads <- lapply(as.list(attr(design$terms, "variables"))[-1], all.vars)
  inputs <- as.list(design$packed)
  for (j in which(is.na(design$packed))) {
    inputs[[j]] <- unique(unlist(reads[attr(design$terms, "factors")[, design$term[j]] > 0]))
  }
  split(rep(seq_along(inputs), lengths(inputs)), unlist(inputs))
}

# The packed `columns` and flags for new rows. `values` has the column of the data behind each.
packed_columns <- function(design, values, columns, n, where) {
  fills <- design[["fills"]]
  flag <- match(columns, fills$flags$column)
  for (j in which(!is.na(flag))) {
    part <- fills$flags$part[flag[j]]
    is_gap <- is.na(values[[j]])
    if (NCOL(is_gap) == length(fills$values[[names(values)[j]]])) {
      values[[j]] <- if (is.na(part)) is_gap else as.matrix(is_gap)[, part]
    } else {
      values[j] <- list(NULL)
    }
  }
  wrong <- !vapply(values, function(x) is_numbers(x) && NCOL(x) == 1, NA)
  if (any(wrong)) {
    fail(quoted(names(values)[wrong]), " must be numeric in ", where, ", as in the model.")
  }
  x <- bind_columns(values, n)
  if (is.null(fills)) {
    return(x)
  }
  medians <- numeric(length(columns))
  medians[is.na(flag)] <- as.double(fills$values[names(values)[is.na(flag)]])
  filled_matrix(x, medians)
}

# The user's columns in `table`, with a gap again wherever a flag says that a number was filled.
with_gaps <- function(table, fit) {
  flags <- fit$design[["fills"]]$flags
  columns <- unclass(table)
  places <- match(flags$input, names(table))
  for (i in which(!is.na(places))) {
    before <- nrow(table) * max(0, flags$part[i] - 1, na.rm = TRUE)
    columns[[places[i]]][before + which(fit$x[, flags$column[i]] == 1)] <- NA
  }
  structure(columns, class = "data.frame")
}
