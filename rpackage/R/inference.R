inference <- function(object, ...) {
  UseMethod("inference")
}

inference.subshrink <- function(object, ..., n_splits = 50, level = 0.95, seed = NULL,
                                n_jobs = NULL, progress = NULL) {
  refuse_dots(...)
  check_format(object)
  check_fraction(level, "level")
  options <- scalars(
    n_splits = n_splits, seed = seed_or_drawn(seed), n_jobs = n_jobs, progress = progress
  )
  found <- call_core(
    "inference", object, c(list(fitted = plain_fit(object), alpha = 1 - level), options)
  )
  table <- data.frame(
    term = colnames(object$x),
    estimate = replace(found$coef, is.nan(found$coef), NA),
    conf.low = found$ci_lower,
    conf.high = found$ci_upper,
    p.value = found$pvalue,
    frequency = found$frequency
  )
  table$group <- unname(object$groups)
  results <- list(
    table = table, notes = sub("\\bcoef is\\b", "The estimate is", found$notes), level = level,
    n_splits = n_splits, seed = options$seed, format_version = format_version
  )
  structure(results, class = "subshrink_inference")
}

print.subshrink_inference <- function(x, digits = 3, ..., top = 20) {
  check_format(x)
  cat("Inference from ", x$n_splits, " sample splits, with ", 100 * x$level, "% intervals\n\n",
      sep = "")
  table <- x$table[order(x$table$p.value, -x$table$frequency), ]
  shown <- utils::head(table[table$p.value < 1 | table$frequency >= 0.5, ], top)
  if (nrow(shown) > 0) {
    numbers <- as.matrix(shown[c("estimate", "conf.low", "conf.high", "p.value", "frequency")])
    text <- array(vapply(numbers, format, "", digits = digits), dim(numbers))
    dimnames(text) <- list(shown$term, colnames(numbers))
    text[, "p.value"] <- vapply(shown$p.value, format.pval, "", digits = digits)
    print(text, quote = FALSE, right = TRUE)
  }
  rest <- table$p.value[!table$term %in% shown$term]
  if (length(rest) > 0) {
    least <- format.pval(min(rest), digits = digits)
    cat("Columns not shown: ", length(rest), ". Their least p-value is ", least, ". See tidy().\n",
        sep = "")
  }
  writeLines(strwrap(c("", x$notes), exdent = 2))
  invisible(x)
}

tidy.subshrink_inference <- function(x, ...) {
  refuse_dots(...)
  check_format(x)
  as_tidy(x$table)
}
