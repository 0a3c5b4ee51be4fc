# Sourced by the scripts that need R.

R_PACKAGES=(
    bit64 broom dials generics ggplot2 glmnet haven insight knitr leaps lintr marginaleffects MASS
    Matrix mice mitml modelsummary nnet parameters parsnip pkgload pROC prodlim recipes reticulate
    riskRegression roxygen2 rsample sandwich survival testthat tune withr workflows yardstick
)
R_PREFIX=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)/.renv

# Print the folder of the first Rscript that has those packages, or nothing.
find_r() {
    local rscript
    for rscript in "$R_PREFIX/bin/Rscript" "$(type -P Rscript)"; do
        if "$rscript" -e 'stopifnot(getRversion() >= "4.1", packageVersion("reticulate") >= "1.41")' \
            -e 'found <- find.package(commandArgs(TRUE), quiet = TRUE)' \
            -e 'stopifnot(length(found) == length(commandArgs(TRUE)))' \
            "${R_PACKAGES[@]}" >/dev/null 2>&1; then
            dirname "$rscript"
            return
        fi
    done
}
