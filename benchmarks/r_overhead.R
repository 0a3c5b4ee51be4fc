# What a warm call from R costs over the same call in Python, at 100 x 1000 with the same folds.
#
#     Rscript benchmarks/r_overhead.R [PAIRS]
#
# The two calls alternate in one process, on one thread, and are timed in CPU seconds, so that
# other work on the machine affects both alike. Python's call is timed in Python, on data that
# is already there. R's time includes its garbage collection.

Sys.setenv(OPENBLAS_NUM_THREADS = 1)
library(subshrink)
pairs <- as.integer(c(commandArgs(trailingOnly = TRUE), 21)[1])
invisible(subshrink(mpg ~ ., mtcars)) # loads the core that both sides use

python <- reticulate::py_run_string(local = FALSE, "
from time import process_time

import numpy as np
import pandas as pd
import pysubshrink as ss

sim = ss.datasets.example1(n=100, p=1000)
X, y = np.asarray(sim.X), np.asarray(sim.y)
frame = pd.DataFrame(X).add_prefix('x').assign(y=y)
folds = np.arange(100) % 10 + 1

def timed(interface):
    start = process_time()
    model = ss.subshrink('y ~ .', frame) if interface == 'formula' else ss.SubsetShrinkage(y, X)
    fit = model.fit(cv=folds, seed=1, n_jobs=1, progress=False)
    return {'seconds': process_time() - start, 'coef': fit.params.to_numpy()}
")
x <- python$X
y <- as.vector(python$y)
frame <- data.frame(x, y)
folds <- as.vector(python$folds)

calls <- list(
  matrix = function() subshrink(x, y, foldid = folds, seed = 1, n_jobs = 1, progress = FALSE),
  formula = function() {
    subshrink(y ~ ., frame, foldid = folds, seed = 1, n_jobs = 1, progress = FALSE)
  }
)

time_pair <- function(interface) {
  in_python <- python$timed(interface)
  in_r <- system.time(fit <- calls[[interface]](), gcFirst = FALSE)
  stopifnot(max(abs(coef(fit) - as.vector(in_python$coef))) < 1e-10)
  c(python = in_python$seconds, r = in_r[["user.self"]] + in_r[["sys.self"]])
}

cat("| call | Python (s) | R (s) | median difference (s) | its quartiles |\n")
cat("|---|---:|---:|---:|---:|\n")
for (interface in names(calls)) {
  time_pair(interface)
  seconds <- replicate(pairs, time_pair(interface))
  extra <- quantile(seconds["r", ] - seconds["python", ], c(0.5, 0.25, 0.75))
  cat(sprintf(
    "| %s | %.3f | %.3f | %.3f | %.3f to %.3f |\n", interface,
    median(seconds["python", ]), median(seconds["r", ]), extra[1], extra[2], extra[3]
  ))
}
