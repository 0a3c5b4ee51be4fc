# Fail unless the R package's help pages and NAMESPACE are what roxygen2 makes of its comments.
# Versions of roxygen2 differ in layout and in what they note in DESCRIPTION, so content is
# compared, and the work is done on a copy.
#
# usage: Rscript .ci/check-r-docs.R rpackage

# A help page as its sections, in any order, without comments or white space.
page_content <- function(file) {
  sections <- tools::parse_Rd(file, encoding = "UTF-8")
  sections <- Filter(function(section) startsWith(attr(section, "Rd_tag"), "\\"), sections)
  sort(vapply(sections, function(section) {
    text <- as.character(structure(list(section), class = "Rd"))
    gsub("[[:space:]]", "", paste(text, collapse = ""))
  }, ""))
}

# One entry for each method, export and import, however they are grouped.
namespace_content <- function(file) {
  sort(unlist(lapply(parse(file), function(directive) {
    words <- vapply(as.list(directive), function(word) toString(as.character(word)), "")
    shared <- seq_len(switch(words[1], export = 1, importFrom = 2, length(words)))
    paste(paste(words[shared], collapse = " "), words[-shared])
  })))
}

generated_content <- function(package) {
  pages <- list.files(file.path(package, "man"), "\\.Rd$", full.names = TRUE)
  c(
    list(NAMESPACE = namespace_content(file.path(package, "NAMESPACE"))),
    stats::setNames(lapply(pages, page_content), file.path("man", basename(pages)))
  )
}

package <- commandArgs(trailingOnly = TRUE)
copy <- tempfile()
dir.create(copy)
stopifnot(file.copy(file.path(package, c("DESCRIPTION", "R")), copy, recursive = TRUE))
# The first pass writes the imports, without which the methods of imported generics go unnoticed.
suppressMessages(roxygen2::roxygenise(copy, roclets = "namespace"))
suppressMessages(roxygen2::roxygenise(copy))

present <- generated_content(package)
wanted <- generated_content(copy)
files <- union(names(present), names(wanted))
stale <- files[!mapply(identical, present[files], wanted[files])]
if (length(stale) > 0) {
  message("Out of date in ", package, ": ", toString(stale), ". Run `make document`.")
  quit(status = 1)
}
cat("roxygen2:", length(files), "files are current\n")
