# Competing risks. The `classes` are censoring, the event and then the other causes, and the status
# in y is each row's place among them, counted from 0.

# A data frame of the time and of the status, as a factor whose first level is censoring.
read_causes <- function(y, name, n) {
  y <- survival_columns(y)
  if (NCOL(y) == 3) {
    fail(
      name, " holds start-stop times, which family = \"fine_gray\" does not take. For the hazard ",
      "of one cause, use family = \"cox\" and a status such as cause == 1."
    )
  }
  if (NCOL(y) != 2 || (inherits(y, "Surv") && attr(y, "type") != "mright")) {
    fail(
      name, " must be Surv(time, cause), or those two columns, for family = \"fine_gray\". ",
      "Outside a formula, Surv() needs the cause as a factor whose first level is censoring."
    )
  }
  if (inherits(y, "Surv")) {
    labels <- c(c(attr(y, "inputAttributes")$event$levels, "0")[1], attr(y, "states"))
    y <- data.frame(y[, 1], factor(labels[y[, 2] + 1], labels))
  }
  y <- as.data.frame(y)
  data.frame(time = as_column(y[[1]], paste(name, "(time)"), n), status = as_causes(y[[2]]))
}

as_causes <- function(cause) {
  cause <- plain_values(cause, "The cause")
  if (is.factor(cause)) {
    return(cause)
  }
  seen <- sort(unique(cause))
  if (is_numbers(cause)) {
    if (any(wrong <- seen < 0 | seen != round(seen))) {
      fail(
        "The response has the unknown cause ", describe(seen[wrong][1]), ". The time comes first. ",
        "Code censoring as 0, and the causes as 1, 2 and so on."
      )
    }
    return(factor(as.double(cause), union(0, seen)))
  }
  censoring <- grep("^censor", seen, ignore.case = TRUE, value = TRUE)
  if (length(censoring) != 1) {
    fail(
      "The cause is text, and does not say which rows are censored: ", quoted(seen), ". Make it a ",
      "factor whose first level is censoring."
    )
  }
  factor(cause, union(censoring, seen))
}

seen_causes <- function(y, model) {
  seen <- seen_classes(y$status)
  unique(c(levels(y$status)[1], intersect(as.character(model$event), seen), seen))
}

# Stands for Surv() in a formula, since that would take the causes 1 and 2 for censored and dead.
surv_of_causes <- function(time, time2, event, ...) {
  require_package("survival")
  if (!missing(time2) && !missing(event)) {
    return(survival::Surv(time, time2, as_causes(event)))
  }
  if (missing(time2) && missing(event)) {
    return(survival::Surv(time))
  }
  survival::Surv(time, event = as_causes(if (missing(event)) time2 else event), ...)
}
