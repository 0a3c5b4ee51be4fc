# cv.glmnet with its defaults. Each line of input names a file of doubles, column by column: the
# offset, two columns for y, and then X. Each line of output has CPU seconds and the coefficients.

suppressMessages(library(glmnet))

# Of the models with at most `size` columns: the lasso's least shrunk, or the best relaxed one.
of_size <- function(call, size, relax) {
  fit <- do.call(cv.glmnet, c(call, list(relax = relax, dfmax = 4 * size)))
  small <- which(fit$nzero <= size)
  if (!relax) {
    return(coef(fit, s = fit$lambda[max(small)]))
  }
  errors <- sapply(fit$relaxed$statlist, function(one) one$cvm[small])
  best <- arrayInd(which.min(errors), c(length(small), length(fit$relaxed$gamma)))
  coef(fit, s = fit$lambda[small[best[1]]], gamma = fit$relaxed$gamma[best[2]])
}

input <- file("stdin", "r")
while (length(line <- readLines(input, 1)) > 0) {
  fields <- list(file = "", family = "", n = 0, seed = 0, size = 0, relax = 0)
  job <- scan(text = line, what = fields, sep = "\t", quiet = TRUE)
  d <- matrix(readBin(job$file, "double", file.size(job$file) / 8), job$n)
  y <- if (job$family == "cox") survival::Surv(d[, 2], d[, 3]) else d[, 2]
  call <- list(d[, -(1:3)], y, family = job$family)
  if (any(d[, 1] != 0)) call$offset <- d[, 1]
  if (job$family == "cox") call$cox.ties <- "efron"
  set.seed(job$seed)
  seconds <- system.time(suppressWarnings(found <- if (job$size == 0) {
    coef(do.call(cv.glmnet, call), s = "lambda.min")
  } else {
    of_size(call, job$size, job$relax == 1)
  }))
  cat(sum(seconds[1:2]), sprintf("%.17g", as.numeric(found)), "\n")
  flush(stdout())
}
