library(testthat)
library(subshrink)

test_check("subshrink")
