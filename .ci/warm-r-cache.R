# Give the R package's cache what Numba has compiled in the checkout, to save compiling it again.
#
# usage: R_USER_CACHE_DIR=FOLDER Rscript .ci/warm-r-cache.R CHECKOUT

checkout <- commandArgs(trailingOnly = TRUE)
source(file.path(checkout, "rpackage", "R", "python-files.R"))
original <- file.path(checkout, "pysubshrink")
copy <- cached_copy(original, tools::R_user_dir("subshrink", "cache"))
kernels <- file.path(c(original, copy), "basics", "__pycache__")
dir.create(kernels[2], showWarnings = FALSE)
compiled <- list.files(kernels[1], "[.]nb[ic]$", full.names = TRUE)
invisible(file.copy(compiled, kernels[2], overwrite = TRUE))
