#' Compile Everything Ahead of Its First Use
#'
#' The first fit or proof of each kind waits while its code is compiled. \code{warm_up()} sets up
#' Python and compiles all of it now, on all cores. Call it once after installing, or while building
#' an image. What is compiled already is not compiled again.
#'
#' The code is kept in \code{tools::R_user_dir("subshrink", "cache")}, which belongs to one user. If
#' another will fit the models, set the environment variable \env{R_USER_CACHE_DIR} for both to a
#' folder that both can write.
#'
#' @return \code{NULL}, invisibly.
#' @examples
#' \dontrun{
#' warm_up()
#' }
#' @export
warm_up <- function() {
  core()
  if (cache_folder() == session_cache() && !in_check() && Sys.getenv("NUMBA_CACHE_DIR") == "") {
    fail(
      "Compiled code cannot be kept, because ", tools::R_user_dir("subshrink", "cache"),
      " cannot be written. Set R_USER_CACHE_DIR to a folder that can, and restart R."
    )
  }
  tryCatch(
    reticulate::import("pysubshrink")$warm_up(),
    python.builtin.OSError = function(error) fail(reticulate::py_last_error()$value)
  )
  invisible()
}
