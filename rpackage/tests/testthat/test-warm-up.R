test_that("warm_up runs the carried core in other processes, and returns nothing", {
  expect_null(expect_invisible(warm_up()))
})

test_that("warm_up refuses to compile into a folder that ends with the session", {
  core()
  skip_if(nzchar(Sys.getenv("NUMBA_CACHE_DIR")), "Numba has a folder of its own")
  local_mocked_bindings(cache_folder = session_cache, in_check = function() FALSE)
  expect_error(warm_up(), "Set R_USER_CACHE_DIR", class = "subshrink_error")
})

test_that("warm_up gives Python's refusal as an error of the package", {
  core()
  warming <- reticulate::import("pysubshrink.warming")
  can_cache <- warming$can_cache
  on.exit(warming$can_cache <- can_cache)
  warming$can_cache <- function() FALSE
  expect_error(warm_up(), "^Compiled code cannot be kept", class = "subshrink_error")
})
