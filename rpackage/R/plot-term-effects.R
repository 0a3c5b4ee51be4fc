# What each predictor adds to the linear predictor, as plain data to draw. A predictor is a factor,
# or the number behind a transform: list(name, values, levels, reference). The values are those of
# the rows of positive weight, and for a factor they are positions in its levels.

most_panels <- 9
most_lines <- 8
most_levels <- 30
most_points <- 3000

# A panel for each of `term`, or else for the largest effects.
terms_data <- function(fit, term = NULL) {
  effects <- term_effects(fit)
  ranked <- ranked_effects(effects)
  chosen <- if (is.null(term)) {
    ranked[cumsum(ifelse(lengths(ranked) > 1, length(effects$outputs), 1)) <= most_panels]
  } else {
    unique(lapply(term_labels(term), find_effect, effects, ranked))
  }
  if (length(chosen) == 0) {
    fail("term is empty. Name a variable, or leave term out.")
  }
  scale <- c(linear_names, gaussian = response_name(fit))[[fit$family]]
  panels <- do.call(c, lapply(chosen, effect_panels, effects))
  omitted <- c(
    if (is.null(term) && length(chosen) < length(ranked)) {
      paste("The", length(chosen), "largest of", length(ranked), "effects")
    },
    if (ncol(effects$values) > most_lines) {
      kind <- if (can(fit, "classes")) "classes" else "responses"
      paste("The", most_lines, "most affected of", ncol(effects$values), kind)
    }
  )
  heights <- lapply(panels, function(panel) c(0, panel$lines$effect, panel$partial$y))
  list(
    panels = lapply(panels, c, list(heights = range(heights, finite = TRUE))), # on one scale
    ylab = paste("Effect on", unquoted(scale)),
    title = if (length(omitted) > 0) paste(omitted, collapse = ". ")
  )
}

linear_names <- c(
  binomial = "log odds", poisson = "log expected count", negative_binomial = "log expected count",
  gamma = "log mean", tweedie = "log mean", cox = "log relative risk",
  fine_gray = "log subdistribution hazard", ordinal = "log odds of a higher grade",
  multinomial = "log odds", mgaussian = "each response"
)

# The selected columns. `made_of` has the places of each one's variables in the formula, or none if
# the column is a predictor as it stands, and `behind` has the names of its predictors. `values`
# has a column for each class or response, or else one, and `outputs` says which are drawn.
term_effects <- function(fit) {
  model <- fit_model(fit)
  values <- as.matrix(model$values)
  is_used <- rowSums(values != 0) > 0
  columns <- model$support[is_used]
  if (length(columns) == 0) {
    fail("No term is selected, so there are no effects to plot. Use a larger k.")
  }
  design <- fit$design
  rows <- which(prior_weights(fit) > 0)
  made_of <- lapply(columns, function(j) {
    if (!is.null(design) && is.na(design$packed[j])) {
      which(attr(design$terms, "factors")[, design$term[j]] > 0)
    }
  })
  if (!is.null(design) && is.null(design[["frame"]])) {
    if (any(column_terms(fit)[columns] != colnames(fit$x)[columns])) {
      warn(
        "This model was saved without the variables behind its factors and transforms, so each of ",
        "their columns is drawn on its own. Fit it again to see whole terms."
      )
    }
    made_of[] <- list(NULL)
  }
  variables <- list()
  for (i in unique(unlist(made_of))) {
    variables[i] <- list(predictor_behind(design, i, rows))
  }
  made_of <- lapply(made_of, function(own) if (all(lengths(variables[own]) > 0)) own)
  predictors <- Map(function(j, own) {
    if (length(own) > 0) {
      return(variables[own])
    }
    list(list(name = unquoted(colnames(fit$x)[j]), values = as.vector(fit$x[rows, j])))
  }, columns, made_of)
  behind <- lapply(predictors, function(own) unique(vapply(own, `[[`, "", "name")))
  predictors <- unlist(predictors, recursive = FALSE)
  names(predictors) <- vapply(predictors, `[[`, "", "name")
  list(
    fit = fit, rows = rows, weights = prior_weights(fit)[rows], columns = columns,
    values = values[is_used, , drop = FALSE], made_of = made_of, behind = behind,
    variables = variables, predictors = predictors,
    outputs = sort(utils::head(order(-colSums(as.matrix(fit$standardized)^2)), most_lines))
  )
}

# For variable `i` of the formula. One that is no function of one numeric column is its own
# predictor, or has none if it is a matrix.
predictor_behind <- function(design, i, rows) {
  name <- names(design$template)[i]
  value <- design$frame[[i]]
  input <- if (!is_categorical(value)) numeric_input(design, i)
  if (!is.null(input)) {
    return(list(name = names(input), values = input[[1]][rows], is_input = TRUE))
  }
  if (is_categorical(value) || is.logical(value)) {
    levels <- if (is.logical(value)) c(FALSE, TRUE) else levels(design$template[[i]])
    values <- match(value[rows], levels)
    list(name = name, values = values, levels = levels, reference = reference_of(design, i, levels))
  } else if (NCOL(value) == 1) {
    list(name = name, values = as.double(value)[rows])
  }
}

# The one numeric column from which variable `i` is computed row by row, in a named list.
numeric_input <- function(design, i) {
  code <- variables_of(design)[[i]]
  name <- intersect(all.vars(code), design$inputs)
  input <- if (is.call(code) && length(name) == 1) c(design$frame, design$originals)[name]
  if (!is.numeric(input[[1]]) || !is.null(dim(input[[1]])) || !all(is.finite(input[[1]]))) {
    return(NULL)
  }
  some <- rev(some_rows(length(input[[1]]), min(20, length(input[[1]]) %/% 2)))
  again <- tryCatch(
    suppressWarnings(evaluate_variable(design, code, list2DF(lapply(input, `[`, some)), "a plot")),
    error = function(error) NULL
  )
  if (isTRUE(all.equal(as.double(again), as.double(take_rows(design$frame[[i]], some))))) input
}

# The level whose contrasts are all 0, unless every level has a column.
reference_of <- function(design, i, levels) {
  contrasts <- design$contrasts[[names(design$template)[i]]]
  if (is.character(contrasts)) {
    contrasts <- get(contrasts, mode = "function")(length(levels))
  }
  blank <- which(rowSums(abs(as.matrix(contrasts))) == 0)
  is_contrasted <- any(attr(design$terms, "factors")[i, ] == 1)
  if (length(blank) == 1 && is_contrasted && attr(design$terms, "intercept") == 1) unname(blank)
}

# The predictors of each panel, by the spread of what their columns add to the rows.
ranked_effects <- function(effects) {
  sets <- effects$behind[!duplicated(lapply(effects$behind, sort))]
  inside <- function(sets, set) vapply(sets, function(own) all(own %in% set), NA)
  absorbed <- Reduce(`|`, lapply(sets[lengths(sets) > 1], function(set) {
    inside(sets, set) & lengths(sets) < length(set)
  }), logical(length(sets)))
  sets <- sets[!absorbed]
  variances <- vapply(sets, function(set) {
    own <- inside(effects$behind, set)
    x <- effects$fit$x[effects$rows, effects$columns[own], drop = FALSE]
    added <- as.matrix(x %*% take_rows(effects$values, own))
    sum(diag(stats::cov.wt(added, effects$weights, method = "ML")$cov))
  }, 0)
  sets[order(-variances)]
}

# The panel that shows a variable, a term or a column.
find_effect <- function(term, effects, ranked) {
  if (!is.character(term) || is.na(term)) {
    fail("term must be names of variables or terms, or a formula such as ~ age + sex.")
  }
  fit <- effects$fit
  wanted <- unquoted(term)
  if (!wanted %in% names(effects$predictors)) {
    reads <- vapply(effects$made_of, function(own) {
      length(own) == 1 && wanted %in% all.vars(variables_of(fit$design)[[own]])
    }, NA)
    named <- effects$columns %in% named_columns(term, colnames(fit$x), column_terms(fit))
    if (!any(named | reads)) {
      shown <- vapply(ranked, paste, "", collapse = ":")
      fail(quoted(term), " is not in this fit, so it has no effect. Try ", quoted(shown), ".")
    }
    wanted <- effects$behind[[c(which(named), which(reads))[1]]]
  }
  Find(function(set) all(wanted %in% set), ranked)
}

# The sum of the columns that are `chosen`, where the predictors have the values in `at`.
effect_at <- function(effects, chosen, output, at) {
  at <- lapply(at, rep_len, max(lengths(at)))
  is_made <- lengths(effects$made_of) > 0
  total <- Reduce(`+`, lapply(which(chosen & !is_made), function(j) {
    effects$values[j, output] * at[[effects$behind[[j]]]]
  }), 0)
  made <- chosen & is_made
  if (!any(made)) {
    return(total)
  }
  design <- effects$fit$design
  frame <- design$template[rep(1, length(at[[1]])), , drop = FALSE]
  for (i in unique(unlist(effects$made_of[made]))) {
    own <- effects$variables[[i]]
    frame[[i]] <- if (isTRUE(own$is_input)) {
      evaluate_variable(design, variables_of(design)[[i]], list2DF(at[own$name]), "a plot")
    } else if (is.character(own$levels)) {
      with_levels(own$levels[at[[own$name]]], own$levels, own$name, "", is.ordered(frame[[i]]))
    } else if (is.logical(own$levels)) {
      own$levels[at[[own$name]]]
    } else {
      at[[own$name]]
    }
  }
  attr(frame, "terms") <- design$terms
  x <- stats::model.matrix(design$terms, frame, design$contrasts)
  x <- x[, design$position[effects$columns[made]], drop = FALSE]
  total + as.vector(x %*% effects$values[made, output])
}

# Each class or response has a line, or for an interaction a panel, of its own.
effect_panels <- function(names, effects) {
  panels <- lapply(effects$outputs, effect_panel, names, effects)
  labels <- colnames(effects$values)[effects$outputs]
  kind <- if (can(effects$fit, "classes")) "class" else "response"
  if (length(panels) > 1 && length(names) > 1) {
    for (i in seq_along(panels)) {
      panels[[i]]$notes <- c(paste(kind, "=", cut_short(labels)[i]), panels[[i]]$notes)
    }
  } else if (length(panels) > 1) {
    lines <- do.call(rbind, lapply(panels, `[[`, "lines"))
    lines$line <- gl(length(labels), nrow(panels[[1]]$lines), labels = labels)
    panels <- list(replace(panels[[1]], c("by", "lines", "partial"), list(kind, lines, NULL)))
  }
  lapply(panels, function(panel) if (panel$along$is_discrete) by_level(panel) else panel)
}

# The effect of one predictor, or of two that interact. The one with the most values goes along
# the axis, a numeric one if possible. Others that interact with them are held at typical values.
effect_panel <- function(output, names, effects) {
  own <- lapply(effects$predictors[names], with_spread)
  own <- own[order(vapply(own, `[[`, NA, "is_discrete"), -lengths(lapply(own, `[[`, "seen")))]
  along <- own[[1]]
  by <- if (length(own) > 1) own[[length(own)]]
  shown <- lapply(own[c(along$name, by$name)], `[[`, "values")
  chosen <- vapply(effects$behind, function(set) any(set %in% names(shown)), NA)
  others <- setdiff(unlist(effects$behind[chosen]), names(shown))
  others <- lapply(effects$predictors[others], with_spread)
  held <- lapply(others, `[[`, "typical")
  effect <- function(at) effect_at(effects, chosen, output, c(at, held))
  by_row <- effect(shown)
  lines <- effect_lines(along, by, effect)
  zero <- if (!along$is_discrete || length(held) > 0) {
    stats::weighted.mean(by_row, effects$weights)
  } else if (is.null(by) && is.null(along$levels)) {
    lines$effect[1]
  } else {
    0
  }
  lines$effect <- lines$effect - zero
  rows <- some_rows(length(by_row), most_points)
  panel <- list(
    name = along$name, along = along, by = by$name, lines = lines,
    rug = if (!along$is_discrete) along$values[rows],
    notes = c(
      if (length(held) > 0) {
        values <- unlist(Map(value_labels, others, held))
        paste("at", listing(paste(names(held), "=", values), 2))
      },
      if (isTRUE(by$is_discrete) && length(by$seen) > most_lines) {
        paste(most_lines, "of", length(by$seen), "levels of", by$name)
      }
    )
  )
  if (is_least_squares(effects$fit) && (is.null(by) || !along$is_discrete)) {
    partial <- by_row - zero + unname(as.matrix(effects$fit$residuals)[effects$rows, output])
    ends <- range(0, stats::quantile(partial, c(0.01, 0.99)), lines$effect, finite = TRUE)
    in_view <- abs(partial[rows] - mean(ends)) <= diff(ends) * 2 / 3 # wild ones flatten the effect
    panel$partial <- data.frame(x = along$values, y = partial)[rows[in_view], ]
  }
  panel
}

# A predictor with the values `seen`, the `rows` of each, a `typical` one, and a `few` for lines.
with_spread <- function(predictor) {
  seen <- sort(unique(predictor$values))
  rows <- tabulate(match(predictor$values, seen))
  is_discrete <- !is.null(predictor$levels) || length(seen) <= 2
  quantiles <- stats::quantile(predictor$values, c(0.1, 0.5, 0.9), names = FALSE, type = 1)
  few <- if (is_discrete) sort(seen[utils::head(order(-rows), most_lines)]) else unique(quantiles)
  c(predictor, list(
    seen = seen, rows = rows, is_discrete = is_discrete,
    few = if (length(few) > 1) few else unique(range(seen)),
    typical = if (is_discrete) seen[which.max(rows)] else quantiles[2]
  ))
}

value_labels <- function(predictor, values) {
  paste(if (is.null(predictor$levels)) signif(values, 6) else predictor$levels[values])
}

# A data frame of `x`, `effect` and `line`. A level's line covers only that level's rows.
effect_lines <- function(along, by, effect) {
  grid <- function(values) {
    x <- if (along$is_discrete) sort(values) else seq(min(values), max(values), length.out = 200)
    unique(if (all(along$seen %% 1 == 0)) round(x) else x)
  }
  if (is.null(by)) {
    x <- grid(along$seen)
    return(data.frame(x, effect = effect(stats::setNames(list(x), along$name)), line = factor("")))
  }
  x <- lapply(by$few, function(at) grid(along$values[!by$is_discrete | by$values == at]))
  line <- rep(seq_along(x), lengths(x))
  at <- stats::setNames(list(unlist(x), by$few[line]), c(along$name, by$name))
  line <- factor(line, labels = make.unique(value_labels(by, by$few)))
  data.frame(x = unlist(x), effect = effect(at), line)
}

# The panel with its levels at 1, 2, ... Of too many, the largest effects stay, then the commonest.
by_level <- function(panel) {
  along <- panel$along
  sizes <- tapply(abs(panel$lines$effect), factor(panel$lines$x, along$seen), max, default = 0)
  is_reference <- along$seen %in% along$reference
  kept <- sort(utils::head(order(!is_reference, -sizes, -along$rows), most_levels))
  placed <- function(table, shift) {
    table$x <- match(table$x, along$seen[kept]) + shift
    table[!is.na(table$x), ]
  }
  count <- nlevels(panel$lines$line)
  panel$lines <- placed(panel$lines, (as.integer(panel$lines$line) - (count + 1) / 2) / count / 2)
  if (!is.null(panel$partial)) {
    panel$partial <- placed(panel$partial, jitter_of(nrow(panel$partial)))
  }
  panel$levels <- value_labels(along, along$seen[kept])
  panel$counts <- paste0("(", along$rows, ifelse(is_reference, ", ref.", ""), ")")[kept]
  if (length(kept) < length(along$seen)) {
    panel$notes <- c(panel$notes, paste(length(kept), "of", length(along$seen), "levels"))
  }
  panel
}

some_rows <- function(n, most) round(seq(1, n, length.out = min(n, most)))
