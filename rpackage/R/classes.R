# Classes and grades. y is each row's place among the `classes`, counted from 0.

read_labels <- function(y, name, n) {
  refuse_survival(y, name)
  if (NCOL(y) != 1) {
    fail(
      name, " must be one column of labels, but has ", NCOL(y), ". For a table of counts, give a ",
      "row for each class, and its count as weights."
    )
  }
  y <- plain_values(if (is.data.frame(y)) y[[1]] else y, name)
  if (is_categorical(y)) {
    as_column(seq_along(y), name, n)
    return(if (is.factor(y)) y else as.vector(y))
  }
  values <- as_column(y, name, n)
  if (is.logical(y)) as.logical(values) else values
}

# Those that occur, in the order of a factor's levels or else sorted.
seen_classes <- function(y, model) as.vector(sort(unique(y)))

# factor() sorts its levels unless it is told otherwise, so those in sorted order may mean nothing.
seen_grades <- function(y, model) {
  grades <- seen_classes(y)
  is_text <- is_categorical(y) && anyNA(suppressWarnings(as.double(grades)))
  if (is.character(y) || (is_text && !is.ordered(y) && !is.unsorted(grades))) {
    fail(
      "The response is text with no order: ", quoted(grades), ". Give ordered() its levels, ",
      "with the lowest grade first. If the classes have no order, use family = \"multinomial\"."
    )
  }
  grades
}

class_names <- function(object) make.unique(as.character(object$classes))

threshold_names <- function(object) {
  grades <- class_names(object)
  paste(grades[-length(grades)], grades[-1], sep = "|")
}

# The classes at these places, counted from 1.
as_classes <- function(places, object) {
  labels <- class_names(object)
  factor(labels[places], labels, ordered = can(object, "thresholds"))
}

softmax <- function(eta) {
  odds <- exp(eta - eta[cbind(seq_len(nrow(eta)), max.col(eta, "first"))])
  odds / rowSums(odds)
}

# From the log odds of passing each threshold. In this form no small probability is lost.
grade_chances <- function(eta) {
  ends <- rep(Inf, nrow(eta))
  reached <- cbind(ends, eta)
  passed <- cbind(eta, -ends)
  -expm1(passed - reached) * stats::plogis(reached) * stats::plogis(-passed)
}

# From probabilities: a factor for one model, and a matrix of labels for several.
likeliest <- function(chances, object) {
  if (is.matrix(chances)) {
    return(stats::setNames(as_classes(max.col(chances, "first"), object), rownames(chances)))
  }
  labels <- apply(chances, 3, function(one) class_names(object)[max.col(one, "first")])
  array(labels, dim(chances)[-2], dimnames(chances)[-2])
}

# A grade's deviance residual is positive if a lower grade was likelier than a higher one.
class_residuals <- function(object, type) {
  chances <- inverse_link(object)(object$linear.predictors)
  if (type == "response") {
    return(outcome_of(object) - chances)
  }
  own <- chances[cbind(seq_along(object$y), object$y + 1)]
  lower <- rowSums(chances * sign(object$y + 1 - col(chances)))
  side <- if (can(object, "thresholds")) ifelse(lower < 0, -1, 1) else 1
  side * sqrt(-2 * prior_weights(object) * pmax(log(own), -300))
}
