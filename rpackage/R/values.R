# Values are read by what they mean. as.double(), model.matrix() and the core see only how they
# are stored.

# `x` with NA wherever is.na() is true, and with integer64 as doubles. Other classes stay, for the
# functions in a formula to use.
by_meaning <- function(x, name = "A variable") {
  if (is.data.frame(x)) {
    return(columns_by_meaning(x))
  }
  if (!is.object(x) || !is.atomic(x) || isS4(x)) {
    return(x)
  }
  if (inherits(x, "integer64")) {
    return(from_integer64(x, name))
  }
  if (inherits(x, "haven_labelled_spss")) {
    load_methods("is.na", "haven_labelled_spss", "haven", name)
  }
  missing <- is.na(x)
  if (length(missing) != length(unclass(x)) || !any(missing)) {
    return(x)
  }
  structure(replace(unclass(x), missing, NA), class = oldClass(x))
}

# The same without value labels, for a value that no function of the user's will see.
plain_values <- function(x, name = "A variable") {
  x <- by_meaning(x, name)
  if (inherits(x, "haven_labelled")) as.vector(unclass(x)) else x
}

columns_by_meaning <- function(data, wanted = TRUE, read = by_meaning) {
  columns <- unclass(data)
  for (i in which(wanted & vapply(columns, is.object, NA))) {
    columns[[i]] <- read(columns[[i]], quoted(names(columns)[i]))
  }
  oldClass(columns) <- oldClass(data)
  columns
}

from_integer64 <- function(x, name) {
  load_methods("as.double", "integer64", "bit64", name)
  values <- as.vector(suppressWarnings(as.double(x)))
  if (any(abs(values) >= 2^53, na.rm = TRUE) && sum(duplicated(values)) > sum(duplicated(x))) {
    warn(
      name, " has integers so large that some become equal as doubles. Subtract a constant, or ",
      "use as.character() if they are labels."
    )
  }
  kept <- attributes(x)
  attributes(values) <- kept[intersect(names(kept), c("names", "dim", "dimnames"))]
  values
}

# readRDS() does not load the package that knows a class.
load_methods <- function(generic, class, package, name) {
  known <- !is.null(utils::getS3method(generic, class, optional = TRUE))
  if (!known && !requireNamespace(package, quietly = TRUE)) {
    fail(name, " has the class ", class, ". Install the package ", package, " to read it.")
  }
}

# An environment inside `home`, in which the variables called `names` are read by their meaning.
scope_by_meaning <- function(home, names) {
  scope <- new.env(parent = home)
  for (name in names) {
    value <- tryCatch(get0(name, home), error = function(error) NULL) # a missing argument
    if (is.object(value)) {
      scope[[name]] <- by_meaning(value, quoted(name))
    }
  }
  scope
}

time_kind <- function(x) {
  if (inherits(x, c("Date", "POSIXt"))) "a date" else if (inherits(x, "difftime")) "a duration"
}

# A variable with no rows, which keeps the class, unit and time zone of a date or a duration.
prototype_of <- function(x) {
  if (!is.null(time_kind(x))) x[0] else if (is.numeric(x)) numeric()
}

# A date or a duration in the class, unit and time zone of the training variable `like`.
in_units_of <- function(value, like, name, where) {
  kinds <- lapply(list(like, value), function(x) if (is.numeric(x)) "a number" else time_kind(x))
  if (any(lengths(kinds) == 0) || all(kinds == "a number") || all(is.na(value))) {
    return(value)
  }
  if (kinds[[1]] != kinds[[2]]) {
    text <- paste0(quoted(name), " is ", kinds[[1]], " in the model, but ", kinds[[2]], " in ")
    report <- if (any(kinds == "a number")) warn else fail
    report(text, where, ", so its unit cannot be matched. Give it the class it had in the fit.")
    return(value)
  }
  if (inherits(like, "difftime")) {
    amount <- as.double(value, units = units(like))
    return(structure(amount, units = units(like), class = oldClass(like)))
  }
  if (inherits(like, "Date")) {
    return(if (inherits(value, "Date")) value else as.Date(as.POSIXlt(value)))
  }
  zone <- c(attr(like, "tzone"), "")[1]
  if (inherits(value, "Date")) {
    value <- as.POSIXct(format(value, "%Y-%m-%d"), tz = zone, format = "%Y-%m-%d")
  }
  value <- .POSIXct(as.double(as.POSIXct(value)), zone)
  if (inherits(like, "POSIXlt")) as.POSIXlt(value) else value
}
