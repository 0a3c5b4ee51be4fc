#' Subset Selection with Shrinkage
#'
#' Sparse linear regression for noisy data. \code{\link{subshrink}} fits and tunes one model,
#' \code{\link{subshrink_path}} fits a grid of them, and \code{\link{certify}} bounds the distance
#' from a fit to the optimum. \code{vignette("subshrink")} is a tour.
#'
#' @section Python:
#' The search runs in Python code that this package carries. Attaching the package starts no Python;
#' the first fit does. By default \pkg{reticulate} then downloads a Python and the libraries that
#' the code needs, once. The first fit after installing also compiles the search, unless
#' \code{\link{warm_up}} has done so.
#'
#' To use a Python of your own, version 3.11 or later, set the environment variable
#' \env{RETICULATE_PYTHON} to its path before the first fit. If it lacks a library, the error gives
#' the command that installs it.
#'
#' @section Conditions:
#' Errors about input have class \code{"subshrink_error"}, warnings from the search have class
#' \code{"subshrink_warning"}, and a failure to load the Python code has class
#' \code{"subshrink_setup_error"}.
#'
#' @keywords package
#' @name subshrink-package
#' @importFrom stats coef deviance fitted formula logLik model.frame model.matrix nobs predict
#' @importFrom stats residuals sigma update
NULL

#' Generics from Other Packages
#'
#' \code{\link[generics]{tidy}}, \code{\link[generics]{glance}}, \code{\link[generics]{augment}}
#' and \code{\link[generics]{refit}} come from \pkg{generics}. See \code{\link{tidy.subshrink}} and
#' \code{\link{refit.subshrink}} for their methods.
#'
#' @keywords internal
#' @name reexports
#' @aliases tidy glance augment refit
#' @importFrom generics tidy glance augment refit
#' @export tidy glance augment refit
NULL
