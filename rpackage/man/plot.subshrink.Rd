\name{plot.subshrink}
\alias{plot.subshrink}
\alias{plot.subshrink_path}
\title{Plot the Tuning, the Coefficients or the Residuals}
\description{Plots a fit or a path in base graphics.}
\usage{
\method{plot}{subshrink}(x, which = NULL, ...)
\method{plot}{subshrink_path}(x, k = NULL, lambda = NULL, ...)
}
\arguments{
\item{x}{the result of \code{\link{subshrink}} or \code{\link{subshrink_path}}.}
\item{which}{one of:
  \describe{
  \item{\code{"tuning"}}{the default for a tuned fit. The score of each \code{k} at its best
    \code{lambda} or, if \code{k} was given, of each \code{lambda}. The band spans one standard
    error each way, and a dotted line marks the choice.}
  \item{\code{"surface"}}{the score of every pair of \code{lambda} and \code{k}, with the choice
    marked. The colours are finest among the best scores.}
  \item{\code{"coefficients"}}{the largest standardized coefficients, as many as there is room for.}
  \item{\code{"path_k"}, \code{"path_lambda"}}{the coefficients against one of the two, with the
    other as in the fit. These search again, so they need Python.}
  \item{\code{"residuals"}}{the residuals against the fitted values, with a smooth curve.}
  }}
\item{k, lambda}{give \code{k} to plot the standardized coefficients against \code{lambda}, or
  \code{lambda} to plot them against \code{k}. The default is the largest \code{k} or, if the path
  has only one \code{lambda}, that one.}
\item{...}{graphical parameters, such as \code{main} or \code{ylim}.}
}
\value{\code{x}, invisibly.}
\examples{
set.seed(1)
fit <- subshrink(mpg ~ ., mtcars)
plot(fit)
plot(fit, which = "surface")
plot(fit, which = "coefficients")

path <- subshrink_path(mpg ~ ., mtcars)
plot(path, k = 4)
plot(path, lambda = 2)
}
\keyword{hplot}
