# The variables that a card asks about. The columns of the model matrix come first, and then the
# `others`: the factors, and the numbers behind transforms.

# For each, its `name` on the card, its `levels`, the `places` of the formula's variables that come
# from it, and the `input` column of the data if it is one.
other_variables <- function(design) {
  if (is.null(design[["frame"]])) {
    return(list())
  }
  factors <- attr(design$terms, "factors")[, unique(design$term[is.na(design$packed)])]
  others <- list()
  for (i in which(rowSums(as.matrix(factors)) > 0)) {
    found <- if (is.logical(design$frame[[i]])) {
      list(name = names(design$template)[i])
    } else {
      predictor_behind(design, i, integer())
    }
    if (!is.null(found)) {
      others[[found$name]] <- list(
        name = sub("^(as\\.)?(factor|ordered)\\(([[:alnum:]._]+)\\)$", "\\3", found$name),
        levels = found$levels, input = if (isTRUE(found$is_input)) found$name,
        places = c(others[[found$name]]$places, i)
      )
    }
  }
  others
}

# Its number or the position of its level, from 0: in `newdata`, or else in the training rows.
other_values <- function(design, other, newdata = NULL) {
  i <- other$places[1]
  fills <- design[["fills"]]$values
  value <- if (is.null(newdata)) {
    c(design$frame, design$originals)[[if (is.null(other$input)) i else other$input]]
  } else if (is.null(other$input)) {
    value <- evaluate_variable(design, variables_of(design)[[i]], newdata, "newdata", fills)
    conform(value, plain_values(design$template[[i]]), other$name, "newdata")
  } else {
    value <- evaluate_variable(design, as.name(other$input), newdata, "newdata", fills)
    conform(value, 0, other$name, "newdata")
  }
  if (is.null(other$levels)) as.double(value) else match(value, other$levels) - 1
}

# As the core takes them.
plain_variables <- function(object, others) {
  design <- object$design
  names <- unquoted(colnames(object$x))
  # A number that is a column of the model matrix as well is known by that column.
  numbers <- match(names(others), replace(design$packed, design[["fills"]]$flags$column, NA))
  numbers <- ifelse(is.na(numbers), length(names) + seq_along(others), numbers) - 1
  places <- lapply(others, `[[`, "places")
  number_of <- rep(numbers, lengths(places))[match(seq_along(design$template), unlist(places))]
  made <- which(is.na(design$packed) & length(others) > 0)
  behind <- lapply(stats::setNames(made, made - 1), function(j) {
    as.list(unique(number_of[attr(design$terms, "factors")[, design$term[j]] > 0]))
  })
  each <- lapply(each_imputation(object), `[[`, "design")
  plain <- lapply(unname(others), function(other) {
    levels <- if (!is.null(other$levels)) as.list(enc2utf8(other$levels))
    list(name = other$name, levels = levels, values = unlist(lapply(each, other_values, other)))
  })
  given <- list(names = names, others = plain, behind = as.list(Filter(Negate(anyNA), behind)))
  c(given, variable_fills(object, names))
}

# What stands for a gap in each variable, and the variable whose gaps each flag marks.
variable_fills <- function(object, names) {
  fills <- object$design[["fills"]]$values
  flags <- object$design[["fills"]]$flags[c("column", "input")]
  if (is.null(object$design) && !is.null(own <- object[["fills"]])) {
    fills <- stats::setNames(as.list(own$medians), names[seq_along(own$medians)])
    flags <- list(column = length(own$medians) + seq_along(own$flagged), input = names[own$flagged])
  }
  fills <- Filter(function(fill) length(fill) == 1, fills)
  list(
    fills = lapply(fills, function(fill) if (is.character(fill)) fill else as.double(fill)),
    flags = stats::setNames(as.list(flags$input), names[flags$column])
  )
}

# As new_rows(), for a score, whose column after the last of the model matrix is the total.
rows_with_totals <- function(score, newdata, columns, newoffset) {
  conditions <- score$lines$conditions
  p <- ncol(score$x)
  asked <- unique(conditions$variable + 1)
  read <- union(columns[columns <= p], asked[asked <= p])
  x <- as.matrix(new_rows(score, newdata, read, newoffset)$x)
  if (!is.null(score$design) && !is.null(newdata) && !is.data.frame(newdata)) {
    newdata <- as_rows(newdata, score$design$inputs, "newdata")
  }
  others <- lapply(score$lines$others[asked[asked > p] - p], function(other) {
    other_values(score$design, other, newdata)
  })
  x <- do.call(cbind, c(list(x), unname(others)))
  read <- c(read, asked[asked > p])
  holds <- matrix(1, nrow(x), length(score$lines$points))
  for (i in seq_len(nrow(conditions))) {
    values <- x[, match(conditions$variable[i] + 1, read)]
    if (conditions$is_yes_no[i] && !all(values %in% c(0, 1, NA, 0.5))) { # a median may be 0.5
      name <- c(colnames(score$x), names(score$lines$others))[conditions$variable[i] + 1]
      fail("The card takes ", quoted(name), " for yes or no. Code it as 1 or 0 in newdata too.")
    }
    line <- conditions$line[i] + 1
    holds[, line] <- holds[, line] * (values >= conditions$low[i] & values < conditions$high[i])
  }
  x <- cbind(x[, seq_len(sum(columns <= p)), drop = FALSE], holds %*% as.double(score$lines$points))
  list(x = x[, match(columns, c(columns[columns <= p], p + 1)), drop = FALSE], offset = NULL)
}
