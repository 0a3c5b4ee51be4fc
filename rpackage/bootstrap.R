# `R CMD build` sees nothing outside the package. Where the link to the Python core does not work,
# this puts a copy in tools/, which git ignores. remotes, devtools and pak run it through pkgbuild.
#
# usage: Rscript rpackage/bootstrap.R

script <- grep("^--file=", commandArgs(), value = TRUE)
if (length(script) == 1) setwd(dirname(gsub("~+~", " ", sub("^--file=", "", script), fixed = TRUE)))
source("R/python.R")
source("R/python-files.R")
if (is_core("../pysubshrink")) {
  unlink("tools/pysubshrink", recursive = TRUE)
  if (!is_core("inst/python/pysubshrink")) copy_core("../pysubshrink", "tools/pysubshrink")
}
