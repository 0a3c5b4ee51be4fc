# Results in a notebook. They say what print() says, with its tables as real tables. The methods are
# registered once knitr, or Jupyter's repr, is loaded.

#' @evalNamespace notebook_methods()
NULL

notebook_methods <- function() {
  results <- c(
    "alternatives", "assessment", "average", "certificate", "certificates", "effects", "inference",
    "score", "stability", "substitutes"
  )
  classes <- c("subshrink", "summary.subshrink", paste0("subshrink_", results))
  c(
    sprintf("S3method(knitr::knit_print,%s,knit_result)", classes),
    sprintf("S3method(repr::repr_html,%s,html_result)", classes)
  )
}

# For print methods. `table` is a data frame or a matrix of text, and `on_console` prints it.
show_table <- function(table, on_console = print(table)) {
  found <- structure(list(table = table), class = c("subshrink_table", "condition"))
  withRestarts(subshrink_shown = function() NULL, {
    signalCondition(found)
    on_console
  })
  invisible()
}

# What print(x) shows, as a list of paragraphs and of matrices whose first row is the heading.
printed_parts <- function(x) {
  old <- options(width = 10000) # a paragraph is then one line
  on.exit(options(old))
  mark <- basename(tempfile("table"))
  seen <- new.env()
  lines <- utils::capture.output(withCallingHandlers(print(x), subshrink_table = function(found) {
    seen$tables <- c(seen$tables, list(table_cells(found$table)))
    writeLines(mark)
    invokeRestart("subshrink_shown")
  }))
  lines <- lines[nzchar(trimws(lines))]
  paragraphs <- split(trimws(lines), cumsum(!startsWith(lines, " ")))
  parts <- lapply(unname(paragraphs), paste, collapse = " ")
  replace(parts, unlist(parts) == mark, seen$tables)
}

table_cells <- function(table) {
  cells <- as.matrix(table, rownames.force = NA)
  cells <- rbind(colnames(cells), cells)
  if (!is.null(rownames(cells))) {
    cells <- cbind(rownames(cells), cells)
  }
  array(gsub("[[:cntrl:]]", " ", trimws(cells)), dim(cells))
}

knit_result <- function(x, ...) {
  write <- switch(c(knitr::opts_knit$get("out.format"), "")[1],
    markdown = , jekyll = markdown_part, html = html_part, latex = , sweave = latex_part
  )
  if (is.null(write)) {
    return(knitr::normal_print(x))
  }
  knitr::asis_output(paste(c("", vapply(printed_parts(x), write, ""), ""), collapse = "\n\n"))
}

html_result <- function(obj, ...) paste(vapply(printed_parts(obj), html_part, ""), collapse = "\n")

# Signs that HTML, Markdown or MathJax would read become character references. A backslash would
# not do: in R Markdown, \[ starts a formula.
as_references <- function(text) {
  places <- gregexpr("[][\\\\`*_{}<>&#|$~^@\"']|-(?=-)|:(?=\\S)|[.](?=[.])", text, perl = TRUE)
  regmatches(text, places) <- lapply(regmatches(text, places), function(signs) {
    sprintf("&#%d;", vapply(signs, utf8ToInt, 0L))
  })
  text
}

# Columns of numbers go to the right.
alignments <- function(cells) {
  is_number <- array(grepl("^[-<]? ?([0-9][-+.0-9e%]*|Inf|NA)?$", cells), dim(cells))
  ifelse(colSums(!is_number[-1, , drop = FALSE]) == 0, "r", "l")
}

with_cells <- function(cells, text) array(text, dim(cells))

markdown_part <- function(part) {
  text <- as_references(as.vector(part))
  if (!is.matrix(part)) {
    return(text)
  }
  text <- with_cells(part, text)
  rule <- c(l = ":---", r = "---:")[alignments(part)]
  rows <- apply(rbind(text[1, ], rule, text[-1, , drop = FALSE]), 1, paste, collapse = " | ")
  paste("|", rows, "|", collapse = "\n")
}

html_part <- function(part) {
  text <- as_references(as.vector(part))
  if (!is.matrix(part)) {
    return(paste0("<p class=\"tex2jax_ignore mathjax_ignore\">", text, "</p>"))
  }
  tag <- ifelse(row(part) == 1, "th", "td")
  side <- c(l = "left", r = "right")[alignments(part)][col(part)]
  cells <- with_cells(part, sprintf("<%s style=\"text-align: %s\">%s</%s>", tag, side, text, tag))
  rows <- paste0("<tr>", apply(cells, 1, paste, collapse = ""), "</tr>\n", collapse = "")
  paste0("<table class=\"tex2jax_ignore mathjax_ignore\">\n", rows, "</table>")
}

latex_part <- function(part) {
  text <- as.vector(part)
  places <- gregexpr("[][\\\\{}$&#%_^~<>|*]", text)
  words <- c(
    "\\" = "\\textbackslash{}", "^" = "\\textasciicircum{}", "~" = "\\textasciitilde{}",
    "<" = "\\textless{}", ">" = "\\textgreater{}", "|" = "\\textbar{}",
    "[" = "{[}", "]" = "{]}", "*" = "{*}"
  )
  regmatches(text, places) <- lapply(regmatches(text, places), function(signs) {
    as.character(ifelse(signs %in% names(words), words[signs], paste0("\\", signs)))
  })
  if (!is.matrix(part)) {
    return(text)
  }
  rows <- paste(apply(with_cells(part, text), 1, paste, collapse = " & "), "\\\\")
  begin <- paste0("\\begin{tabular}{", paste(alignments(part), collapse = ""), "}")
  paste(c(begin, rows[1], "\\hline", rows[-1], "\\end{tabular}"), collapse = "\n")
}
