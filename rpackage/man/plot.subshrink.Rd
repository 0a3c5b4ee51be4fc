\name{plot.subshrink}
\alias{plot.subshrink}
\alias{plot.subshrink_path}
\title{Plot the Tuning Curve or the Coefficients}
\description{Plots a fit or a path in base graphics.}
\usage{
\method{plot}{subshrink}(x, which = NULL, ...)
\method{plot}{subshrink_path}(x, k = NULL, lambda = NULL, ...)
}
\arguments{
\item{x}{the result of \code{\link{subshrink}} or \code{\link{subshrink_path}}.}
\item{which}{\code{"tuning"}, the default for a tuned fit, shows the score of each \code{k} at its
  best \code{lambda} or, if \code{k} was given, the score of each \code{lambda}. Bars span one
  standard error each way, and a dotted line marks the choice. \code{"coefficients"} shows the
  standardized coefficients.}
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
plot(fit, which = "coefficients")

path <- subshrink_path(mpg ~ ., mtcars)
plot(path, k = 4)
plot(path, lambda = 2)
}
\keyword{hplot}
