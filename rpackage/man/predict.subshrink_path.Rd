\name{predict.subshrink_path}
\alias{predict.subshrink_path}
\alias{coef.subshrink_path}
\alias{fitted.subshrink_path}
\alias{residuals.subshrink_path}
\alias{nobs.subshrink_path}
\alias{formula.subshrink_path}
\alias{update.subshrink_path}
\alias{print.subshrink_path}
\alias{summary.subshrink_path}
\title{Methods for a Path}
\description{Take models from the result of \code{\link{subshrink_path}}.}
\usage{
\method{predict}{subshrink_path}(object, newdata = NULL, k = NULL, lambda = NULL, ...,
  newoffset = NULL)
\method{coef}{subshrink_path}(object, k = NULL, lambda = NULL, ...)
\method{fitted}{subshrink_path}(object, k = NULL, lambda = NULL, ...)
\method{residuals}{subshrink_path}(object, k = NULL, lambda = NULL, ...)
\method{nobs}{subshrink_path}(object, ...)
\method{formula}{subshrink_path}(x, ...)
\method{update}{subshrink_path}(object, formula., ..., evaluate = TRUE)
\method{summary}{subshrink_path}(object, lambda = NULL, ...)
\method{print}{subshrink_path}(x, digits = max(3, getOption("digits") - 3), ...)
}
\arguments{
\item{object, x}{a path.}
\item{k}{one or more sizes, by default all of the path's.}
\item{lambda}{one or more weights of the penalty. It may be left out if the path has only one, and
  in \code{summary}, which then covers them all.}
\item{newdata, newoffset, formula., evaluate, digits, ...}{as for
  \link[=predict.subshrink]{a fit}.}
}
\details{
A model on the grid is read from the path. Any other is solved, never interpolated, and that needs
Python.
}
\value{
\code{predict}, \code{coef}, \code{fitted} and \code{residuals} give a vector for one model, and a
matrix with a column for each of several. \code{summary} gives a data frame with a row for each
model: its objective and the names of its columns.
}
\examples{
path <- subshrink_path(mpg ~ ., mtcars, k_max = 4, lambdas = c(10, 3, 1))
coef(path, lambda = 3)
predict(path, head(mtcars), k = 2, lambda = c(3, 2))
summary(path, lambda = 1)
}
