\name{tidy.subshrink}
\alias{tidy.subshrink}
\alias{glance.subshrink}
\alias{augment.subshrink}
\alias{tidy.subshrink_path}
\alias{glance.subshrink_path}
\title{Fits and Paths as Tidy Tables}
\description{Methods for the three generics of \pkg{broom}, which need not be attached.}
\usage{
\method{tidy}{subshrink}(x, zeros = FALSE, ...)
\method{glance}{subshrink}(x, ...)
\method{augment}{subshrink}(x, data = NULL, newdata = NULL, ..., newoffset = NULL)
\method{tidy}{subshrink_path}(x, ...)
\method{glance}{subshrink_path}(x, ...)
}
\arguments{
\item{x}{the result of \code{\link{subshrink}} or \code{\link{subshrink_path}}.}
\item{zeros}{whether to list the columns that are not selected too.}
\item{data}{the training data, where rows that the fit left out get \code{NA}. By default, the
  response and the selected columns of the model matrix.}
\item{newdata, newoffset}{new rows, as in \code{\link{predict.subshrink}}. Of a sparse matrix, the
  table has only the selected columns.}
\item{...}{unused.}
}
\value{
A tibble. \code{tidy} has a \code{term} and an \code{estimate} for each coefficient, and for a path
its \code{k} and \code{lambda}. \code{glance} has one row, in which a fit's \code{error} and
\code{se} are its tuning score and that score's standard error. \code{augment} adds \code{.fitted}
to the data and, where the response is known, \code{.resid}.
}
\examples{
set.seed(1)
fit <- subshrink(mpg ~ ., mtcars, k = 3)
tidy(fit)
glance(fit)
augment(fit, newdata = head(mtcars))
}
