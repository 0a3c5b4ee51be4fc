# The option `levels`: which level of a factor, if any, has no column of its own.

# The contrasts for model.matrix(). A factor that the user gave contrasts keeps them.
level_contrasts <- function(frame, levels, contrasts, keep) {
  if (levels == "first") {
    return(contrasts)
  }
  variables <- as.list(frame)[seq_along(variables_in(frame))[-1]]
  is_free <- vapply(variables, function(x) is_categorical(x) && is.null(attr(x, "contrasts")), NA)
  free <- variables[is_free & !names(variables) %in% names(contrasts)]
  coded <- Map(function(x, is_kept) {
    base <- if (levels == "common") which.max(tabulate(x)) else 1
    stats::contr.treatment(levels(x), base, contrasts = levels == "common" || is_kept)
  }, lapply(free, as.factor), names(free) %in% kept_variables(frame, keep))
  if (length(coded) > 0) c(contrasts, coded) else contrasts
}

# The variables of the terms that `keep` names. Nothing shrinks them, so they need their references.
kept_variables <- function(frame, keep) {
  terms <- attr(frame, "terms")
  labels <- attr(terms, "term.labels")
  names <- term_labels(keep)
  kept <- if (is.character(names)) unlist(lapply(names, named_columns, labels, labels))
  if (length(kept) > 0) {
    names(frame)[which(rowSums(attr(terms, "factors")[, kept, drop = FALSE]) > 0)]
  }
}

# All of a factor's levels together repeat the constant. So for a refit, one that has all of them
# selected, or all but one, is coded against a reference: the level left out, or else the first.
with_references <- function(fit) {
  design <- fit$design
  if (!identical(design[["levels"]], "all") || attr(design$terms, "intercept") == 0) {
    return(fit)
  }
  for (own in main_factors(design)) {
    absent <- which(!own$columns %in% fit$support)
    if (length(own$columns) == length(own$levels) && length(absent) <= 1) {
      base <- c(absent, 1)[1]
      fit$support <- setdiff(fit$support, own$columns[base])
      fit$design$term[own$columns[base]] <- NA
      fit$design$contrasts[[own$name]] <- stats::contr.treatment(own$levels, base)
    }
  }
  fit
}

# The `name`, `levels` and `columns` of each factor that is a term by itself.
main_factors <- function(design) {
  found <- lapply(which(attr(design$terms, "order") == 1), function(term) {
    i <- which(attr(design$terms, "factors")[, term] > 0)
    if (is.factor(values <- design$template[[i]])) {
      columns <- which(design$term == term)
      list(name = names(design$template)[i], levels = levels(values), columns = columns)
    }
  })
  Filter(length, found)
}

# For the core's summary: the factors whose first level has no column. Columns count from 0.
reference_factors <- function(design) {
  is_treated <- function(own) {
    identical(design$contrasts[[own$name]], "contr.treatment") &&
      length(own$columns) < length(own$levels)
  }
  factors <- if (!isTRUE(design[["levels"]] != "first")) main_factors(design)
  lapply(Filter(is_treated, factors), function(own) {
    list(name = own$name, reference = paste(own$levels[1]), columns = as.list(own$columns - 1L))
  })
}
