\name{stability}
\alias{stability}
\alias{stability.subshrink}
\alias{print.subshrink_stability}
\alias{plot.subshrink_stability}
\alias{tidy.subshrink_stability}
\title{How Often Each Variable Is Selected}
\description{
Selects again on random halves of the rows, at the fit's \code{k} and \code{lambda}, and counts how
often each column or group comes in. Variables that can stand in for each other share their count.
}
\usage{
stability(object, ...)

\method{stability}{subshrink}(object, ..., n_subsamples = 100, seed = NULL, n_jobs = NULL,
  progress = NULL)

\method{print}{subshrink_stability}(x, ..., top = 20)

\method{plot}{subshrink_stability}(x, ..., top = 20)

\method{tidy}{subshrink_stability}(x, ...)
}
\arguments{
\item{object}{the result of \code{\link{subshrink}}.}
\item{n_subsamples}{the number of halves.}
\item{seed, n_jobs, progress}{as in \code{\link{subshrink}}.}
\item{x}{the result of \code{stability}.}
\item{top}{the most variables to show.}
\item{...}{for \code{plot}, graphical parameters. Otherwise unused.}
}
\value{
A list of class \code{"subshrink_stability"}. \code{tidy} gives its table, with a row for each column
or group, the most frequent first: \code{term}, \code{frequency}, whether the fit to all rows
\code{selected} it, and whether it is \code{kept}.
}
\seealso{\code{\link{inference}}}
\examples{
set.seed(1)
stable <- stability(subshrink(mpg ~ ., mtcars, k = 3))
stable
plot(stable)
}
