# The levels of factors: new ones in new rows, and those that look like slips in the training rows.

# `value` as a factor with the levels of the training rows. Any other level is an error, unless
# this runs inside with_unseen().
with_levels <- function(value, levels, name, where, ordered = is.ordered(value),
                        has_reference = TRUE) {
  labels <- as.character(plain_values(value))
  rows <- which(!labels %in% c(levels, NA))
  if (length(rows) > 0) {
    text <- paste0(
      quoted(name), " has the new level ", quoted(unique(labels[rows])), " in ", where,
      "; the model knows ", quoted(levels), ". Recode or drop those rows, or predict NA for them ",
      "with unseen = \"nan\". ",
      if (has_reference) "With unseen = \"reference\", such a level has no effect of its own.",
      if (!has_reference) "No stratum is a reference for the others."
    )
    condition <- errorCondition(
      text,
      variable = name, rows = rows, has_reference = has_reference,
      class = c("subshrink_unseen", "subshrink_error")
    )
    labels[rows] <- withRestarts(
      stop(condition),
      leave_missing = function() NA, take_reference = function() levels[1]
    )
  }
  factor(labels, levels, exclude = NULL, ordered = ordered)
}

# Run `code`, in which new levels are errors ("raise"), missing values ("nan") or without effect
# ("reference"). `note` is told the variable and the rows of each that is left missing.
with_unseen <- function(unseen, code, note = function(variable, rows) NULL) {
  check_choice(unseen, c("raise", "nan", "reference"), "unseen")
  withCallingHandlers(code, subshrink_unseen = function(condition) {
    if (unseen == "nan") {
      note(condition$variable, condition$rows)
      invokeRestart("leave_missing")
    }
    if (unseen == "reference" && condition$has_reference) {
      invokeRestart("take_reference")
    }
  })
}

# Only bare variables are checked, so factor(x) in a formula says that the levels are meant.
check_levels <- function(frame, check, ignored = NULL) {
  factors <- attr(attr(frame, "terms"), "factors")
  if (length(factors) == 0) {
    return(invisible())
  }
  for (i in which(rowSums(factors) > 0 & vapply(variables_in(frame), is.name, NA))) {
    if (is_categorical(frame[[i]])) {
      levels <- enc2utf8(as.character(stats::na.omit(unique(frame[[i]]))))
      problem <- check(iconv(setdiff(levels, c(NA, ignored)), "UTF-8", "UTF-8", sub = "byte"))
      if (!is.null(problem)) {
        warn(
          quoted(names(frame)[i]), problem, " If the levels are meant, name it in the formula as ",
          "factor(", deparse(as.name(names(frame)[i]), backtick = TRUE), ")."
        )
      }
    }
  }
}

missing_marks <- c("", "?", "??", ".", "..", "-", "--", "*", "na", "n/a", "#n/a", "nan", "null")

# A few numbers beside a word, as in 1, 2, 3 and "more", are an ordinary factor.
stray_text <- function(levels) {
  strays <- levels[is.na(suppressWarnings(as.double(chartr(",", ".", levels))))]
  numbers <- length(levels) - length(strays)
  marks <- all(tolower(trimws(strays)) %in% missing_marks)
  if (length(strays) > 0 && numbers >= (if (marks) 3 else max(10, 3 * length(strays)))) {
    paste0(
      " holds numbers apart from ", quoted(strays), ", so it is read as a factor with ",
      length(levels), " levels. Set those values to NA and convert it, or read the file with ",
      "na.strings."
    )
  }
}

twin_levels <- function(levels) {
  keys <- spellings(levels)
  if (anyDuplicated(keys)) {
    paste0(
      " has levels that differ only in case, width, spaces or a final stop, such as ",
      quoted(levels[keys == keys[anyDuplicated(keys)]]), ". They count as different. Recode them."
    )
  }
}

spellings <- function(texts) unlist(core()$spellings(as.list(enc2utf8(texts))))
