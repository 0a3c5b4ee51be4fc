# Time L0Learn on the data in a folder, and write its supports there. peers.py calls this.
args <- commandArgs(trailingOnly = TRUE)
setwd(args[1])
algorithm <- args[2]
penalty <- args[3]
settings <- as.list(as.numeric(args[-(1:3)]))
names(settings) <- c("k_max", "folds", "repeats")

read <- function(name, what = "double") readBin(name, what, file.size(name))
status <- function(field) {
  as.numeric(gsub("\\D", "", grep(field, readLines("/proc/self/status"), value = TRUE))) / 1024
}

y <- read("y")
x <- if (file.exists("indptr")) {
  starts <- read("indptr", "integer")
  Matrix::sparseMatrix(
    i = read("indices", "integer"), p = starts, x = read("x"), index1 = FALSE,
    dims = c(length(y), length(starts) - 1)
  )
} else {
  matrix(read("x"), nrow = length(y))
}
# With L0L1, L0Learn finds the largest gamma itself, and gammaMin is a fraction of it.
run <- function(fit, x, ...) {
  fit(x, y,
    penalty = penalty, algorithm = algorithm, nGamma = 100, gammaMax = 10, gammaMin = 1e-4,
    maxSuppSize = settings$k_max, ...
  )
}
invisible(L0Learn::L0Learn.fit(diag(5), 1:5)) # loads the package
invisible(gc())
writeLines("5", "/proc/self/clear_refs")
before <- status("VmRSS")
cat("ready\n")
flush(stdout())

seconds <- Inf
for (i in seq_len(settings$repeats)) {
  seconds <- min(seconds, system.time(gcFirst = FALSE, {
    fit <- if (settings$folds > 0) {
      run(L0Learn::L0Learn.cvfit, x, nFolds = settings$folds)$fit
    } else {
      run(L0Learn::L0Learn.fit, x)
    }
  })[["elapsed"]])
}
writeLines(format(c(seconds, status("VmHWM") - before)), "cost")
supports <- lapply(fit$beta, function(beta) {
  entries <- Matrix::summary(Matrix::drop0(beta))
  tapply(entries$i - 1L, entries$j, paste, collapse = " ")
})
writeLines(unique(unlist(supports)), "supports")
