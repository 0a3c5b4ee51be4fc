\name{predict.subshrink}
\alias{predict.subshrink}
\alias{coef.subshrink}
\alias{fitted.subshrink}
\alias{residuals.subshrink}
\alias{nobs.subshrink}
\alias{sigma.subshrink}
\alias{sigma.subshrink_path}
\alias{formula.subshrink}
\alias{update.subshrink}
\alias{print.subshrink}
\alias{summary.subshrink}
\alias{print.summary.subshrink}
\title{Methods for a Fit}
\description{Predict from, inspect and refit the result of \code{\link{subshrink}}. Only
\code{update} and prediction intervals need Python.}
\usage{
\method{predict}{subshrink}(object, newdata = NULL, ..., interval = "none", level = 0.95,
  newoffset = NULL)
\method{coef}{subshrink}(object, ...)
\method{fitted}{subshrink}(object, ...)
\method{residuals}{subshrink}(object, ...)
\method{nobs}{subshrink}(object, ...)
\method{formula}{subshrink}(x, ...)
\method{update}{subshrink}(object, formula., ..., evaluate = TRUE)
\method{summary}{subshrink}(object, ...)
\method{print}{subshrink}(x, digits = max(3, getOption("digits") - 3), ...)
\method{print}{summary.subshrink}(x, digits = max(3, getOption("digits") - 3), ...)
}
\arguments{
\item{object, x}{a fit or, to print, its summary.}
\item{newdata}{new rows, by default the training rows. For a fit from a formula, a data frame with
  the variables behind the selected columns. For a fit from a matrix, columns are matched by name
  if both have names, and otherwise by position.}
\item{interval, level}{\code{"prediction"} adds bounds that hold a share \code{level} of new
  responses.}
\item{newoffset}{the offset of the new rows, for a fit from a matrix with an offset.}
\item{formula., evaluate}{as in \code{\link{update}}.}
\item{digits}{the number of significant digits.}
\item{...}{for \code{update}, the arguments to change. Otherwise unused.}
}
\details{
\code{poly()}, \code{scale()} and splines apply to new rows what they learnt from the training
rows. A missing value in a selected column gives \code{NA}, and a new level of a factor is an error.

The summary has no p-values, because the usual ones are wrong after selection. For the same reason
\code{sigma()} is an error. See \code{\link{inference}}.

Prediction intervals are conformal. Their width comes from each training row's error under a model
that was tuned, selected and fitted without it, and is the same for every new row. They assume that
new rows are like the training rows, and cover on average over rows. The first call takes a few
fits' time. With fewer than \code{level / (1 - level)} rows, the bounds are infinite.
}
\value{
\code{predict}, \code{fitted} and \code{residuals} give a vector with a value for each row, padded
as \code{na.action} asks. With an interval, \code{predict} gives a matrix with the columns
\code{fit}, \code{lwr} and \code{upr}. \code{coef} gives a named vector over every column, with
\code{(Intercept)} first and zero for columns that are not selected. \code{summary} gives a list
whose \code{coefficients} are the nonzero estimates, in the data's units and standardized.
\code{nobs} gives the number of rows, or the sum of their weights. \code{formula} and \code{update} give what they do for \code{\link{lm}}.
}
\examples{
set.seed(1)
fit <- subshrink(mpg ~ poly(wt, 2) + factor(cyl) + hp + qsec, mtcars)
coef(fit)
predict(fit, data.frame(wt = 3, cyl = 6, hp = 120, qsec = 18))
predict(fit, head(mtcars), interval = "prediction", level = 0.9)
summary(update(fit, . ~ . - qsec, k = 2))
}
