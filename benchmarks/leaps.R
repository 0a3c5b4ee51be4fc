# Time leaps on the data in a folder, and write its subsets there. alternatives.py calls this.
args <- commandArgs(trailingOnly = TRUE)
setwd(args[1])
read <- function(name) readBin(name, "double", file.size(name))
y <- read("y")
x <- matrix(read("x"), nrow = length(y))
colnames(x) <- paste0("x", seq_len(ncol(x)))
invisible(loadNamespace("leaps"))

time <- system.time(
  fit <- leaps::regsubsets(x, y, nbest = as.integer(args[2]), nvmax = ncol(x), really.big = TRUE)
)
writeLines(format(time[["user.self"]] + time[["sys.self"]]), "seconds")
chosen <- summary(fit, matrix = FALSE)$which[, colnames(x)]
writeLines(apply(chosen, 1, function(row) paste(which(row) - 1, collapse = " ")), "supports")
