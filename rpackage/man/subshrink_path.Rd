\name{subshrink_path}
\alias{subshrink_path}
\alias{subshrink_path.formula}
\alias{subshrink_path.default}
\title{Fit Every Size at Every Amount of Shrinkage}
\description{
Fits the model of \code{\link{subshrink}} for every \code{k} from 0 to \code{k_max} at every
\code{lambda} of a grid, in one search. Nothing is tuned.
}
\usage{
subshrink_path(x, ...)

\method{subshrink_path}{formula}(formula, data, ..., subset, weights, na.action,
  contrasts = NULL, offset)

\method{subshrink_path}{default}(x, y, ..., penalty = "l2", k_max = 15, lambdas = NULL,
  n_lambda = 100, intercept = TRUE, standardize = TRUE, weights = NULL,
  offset = NULL, keep = NULL, groups = NULL, method = "swap", effort = 1,
  seed = NULL, n_jobs = NULL, progress = NULL)
}
\arguments{
\item{x, y, formula, data, subset, weights, na.action, contrasts, offset}{the data, as in
  \code{\link{subshrink}}.}
\item{...}{with a formula, any option of the default method.}
\item{k_max}{the largest number of columns, or of groups.}
\item{lambdas}{the weights of the penalty, in any order.}
\item{n_lambda}{the length of the default grid. For \code{"l1"} and \code{"l2"} it falls
  geometrically from the smallest \code{lambda} that selects nothing to 1e-4 of it.}
\item{penalty, intercept, standardize, keep, groups, method, effort, seed, n_jobs, progress}{as in
  \code{\link{subshrink}}.}
}
\value{
A list of class \code{"subshrink_path"}, with \link[=predict.subshrink_path]{its own methods}. Like
a fit, it is plain R data. Its components include:
\item{k, lambda}{the grid, with \code{k} rising and \code{lambda} falling.}
\item{cells}{a data frame of \code{k}, \code{lambda}, \code{objective} and \code{n_selected}.}
}
\examples{
path <- subshrink_path(mpg ~ ., mtcars, k_max = 5)
path
coef(path, k = 3, lambda = 2)

# The best subset of each size
summary(subshrink_path(Fertility ~ ., swiss, penalty = "none", k_max = 5))
}
\keyword{regression}
