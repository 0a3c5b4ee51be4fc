# With room for every column and no penalty, a fit is that of lm().
least_squares <- function(...) {
  call <- match.call(lm)
  call[[1]] <- quote(subshrink)
  call[c("penalty", "k", "min_count")] <- list("none", 1000, 1)
  eval(call, parent.frame())
}

noise_frame <- function(n, p) {
  set.seed(1)
  as.data.frame(matrix(rnorm(n * p), n, p))
}

# Runs `code` in a new R process, and returns what it printed.
in_new_process <- function(code, env = character()) {
  core() # which skips the test where there is no Python
  script <- tempfile(fileext = ".R")
  on.exit(unlink(script))
  writeLines(c(deparse(call(".libPaths", .libPaths())), deparse(code)), script)
  rscript <- file.path(R.home("bin"), "Rscript")
  system2(rscript, shQuote(script), stdout = TRUE, stderr = TRUE, env = c("R_TESTS=", env))
}
