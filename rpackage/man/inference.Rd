\name{inference}
\alias{inference}
\alias{inference.subshrink}
\alias{print.subshrink_inference}
\alias{tidy.subshrink_inference}
\title{P-values and Intervals That Allow for Selection}
\description{
Splits the rows in two many times. One half tunes and selects, and least squares on the other half
tests what was selected. The splits are combined, and corrected for multiplicity.
}
\usage{
inference(object, ...)

\method{inference}{subshrink}(object, ..., n_splits = 50, level = 0.95, seed = NULL,
  n_jobs = NULL, progress = NULL)

\method{print}{subshrink_inference}(x, digits = 3, ..., top = 20)

\method{tidy}{subshrink_inference}(x, ...)
}
\arguments{
\item{object}{the result of \code{\link{subshrink}}. Weights must be whole numbers.}
\item{n_splits}{the number of splits.}
\item{level}{the probability that all the intervals hold at once.}
\item{seed, n_jobs, progress}{as in \code{\link{subshrink}}.}
\item{x}{the result of \code{inference}.}
\item{digits, top}{the number of significant digits, and the most columns to show.}
\item{...}{unused.}
}
\details{
The tests assume a linear model with independent normal errors of equal variance, and that selection
on half of the rows retains every variable that matters. Where a signal is too weak for that, a
variable correlated with it can be wrongly significant.
}
\value{
A list of class \code{"subshrink_inference"}. \code{tidy} gives its table, with a row for each column:
\item{term, group}{the column and, if the fit has groups, its group.}
\item{estimate}{the median of the unshrunk estimates on the testing halves.}
\item{conf.low, conf.high}{the interval. It is infinite for a column that is seldom selected, and
  \code{NaN} if the splits contradict each other.}
\item{p.value}{corrected for the family-wise error. A group is tested as a whole.}
\item{frequency}{the share of splits that selected the column.}
}
\references{
Meinshausen, N., Meier, L. and \enc{Bühlmann}{Buehlmann}, P. (2009). p-values for high-dimensional
regression. \emph{Journal of the American Statistical Association}, 104(488), 1671--1681.
}
\seealso{\code{\link{stability}}}
\examples{
set.seed(1)
tests <- inference(subshrink(Fertility ~ ., swiss, k = 3), n_splits = 20)
tests
tidy(tests)
}
