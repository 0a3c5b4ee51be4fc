#' @rdname predict.subshrink
#' @usage NULL
#' @export
# The default method would count every candidate as a parameter, and none of the search.
sigma.subshrink <- function(object, ...) {
  fail(
    "After selection and shrinkage, the residuals give no honest estimate of sigma. For the size ",
    "of prediction errors, see glance(fit)$error of a cross-validated fit, which is a mean ",
    "squared error or deviance, or predict(fit, interval = \"prediction\")."
  )
}

#' @rdname predict.subshrink
#' @usage NULL
#' @export
sigma.subshrink_path <- sigma.subshrink
