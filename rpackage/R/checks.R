fail <- function(...) {
  stop(errorCondition(paste0(...), class = "subshrink_error"))
}

warn <- function(...) {
  warning(warningCondition(paste0(...), class = "subshrink_warning"))
}

# Call from a method whose dots exist only to match its generic.
refuse_dots <- function(...) {
  if (...length() > 0) {
    refuse_arguments(...names(), names(formals(sys.function(sys.parent()))))
  }
}

# For broom's generics, to which other packages pass arguments of their own. Only what looks like a
# slip for one of ours is refused.
refuse_slips <- function(...) {
  known <- names(formals(sys.function(sys.parent())))
  given <- c(...names(), character(...length()))[seq_len(...length())]
  is_near <- rowSums(utils::adist(given, known[nchar(known) > 4]) <= 2) > 0
  if (any(slips <- is_near | given %in% c("", "k", "lambda", "rule", "s", "newx"))) {
    refuse_arguments(given[slips], known)
  }
}

refuse_arguments <- function(given, known) {
  known <- setdiff(known, "...")
  given <- given[nzchar(given)]
  if (length(given) == 0) {
    fail("There is an argument too many. Give options by name: ", listing(known[-1], 30), ".")
  }
  elsewhere <- c(newx = "newdata", nfolds = "cv", nvmax = "k_max", s = "lambda", lam = "lambda")
  distance <- utils::adist(given[1], known)
  near <- intersect(c(elsewhere[given[1]], known[distance == min(distance) & distance <= 2]), known)
  hint <- if (given[1] == "s" && "rule" %in% known) {
    "For glmnet's \"lambda.1se\", give rule = \"1se\". For a number, give lambda."
  } else if (given[1] %in% c("k", "lambda", "rule") && !"lambda" %in% known) {
    "To get another model of a fit or a path, use at() first."
  } else if (length(near) > 0) {
    paste0("Did you mean ", near[1], "?")
  } else {
    paste0("The arguments are ", listing(known, 30), ".")
  }
  fail("Unknown argument: ", listing(given), ". ", hint)
}

check_flag <- function(value, name) {
  if (!isTRUE(value) && !isFALSE(value)) {
    fail(name, " must be TRUE or FALSE, not ", describe(value), ".")
  }
  isTRUE(value)
}

check_choice <- function(value, choices, name) {
  if (!is.character(value) || length(value) != 1 || !value %in% choices) {
    last <- length(choices)
    fail(
      name, " must be ", quoted(choices[-last]), " or ", quoted(choices[last]), ", not ",
      describe(value), "."
    )
  }
  value
}

describe <- function(value) {
  if (is.null(value) || (is.atomic(value) && length(value) == 1)) {
    return(if (isTRUE(is.na(value))) "NA" else deparse1(as.vector(value)))
  }
  paste0("a ", class(value)[1], " of length ", length(value))
}

listing <- function(words, most = 5) {
  rest <- length(words) - most
  paste0(toString(utils::head(words, most)), if (rest > 0) paste0(" and ", rest, " more"))
}

quoted <- function(words) {
  listing(encodeString(as.character(words), quote = "\""))
}
