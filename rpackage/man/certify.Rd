\name{certify}
\alias{certify}
\alias{certify.subshrink}
\alias{certify.subshrink_path}
\alias{print.subshrink_certificate}
\alias{print.subshrink_certificates}
\title{Prove a Fit Optimal, or Bound Its Distance from the Optimum}
\description{
The search in \code{\link{subshrink}} is a heuristic. \code{certify} proves a lower bound on the
objective of every model at the same \code{k} and \code{lambda}, and may find a better model on the
way. With many hundreds of columns, expect a gap to remain.
}
\usage{
certify(object, ...)

\method{certify}{subshrink}(object, ..., time_limit = 60, gap = NULL, solver = "native",
  big_m = NULL, progress = NULL)

\method{certify}{subshrink_path}(object, ..., lambda = NULL, time_limit = 60, gap = NULL,
  solver = "native", big_m = NULL, progress = NULL)

\method{print}{subshrink_certificate}(x, ...)

\method{print}{subshrink_certificates}(x, ...)
}
\arguments{
\item{object}{the result of \code{\link{subshrink}} or \code{\link{subshrink_path}}.}
\item{lambda}{the weight at which to certify every \code{k} of a path. It may be left out if the
  path has only one.}
\item{time_limit}{the most seconds to spend, on a fit or on all of a path.}
\item{gap}{the relative gap that counts as optimal. The default is 1e-4, but 1e-9 for
  \code{penalty = "none"} on the native solver.}
\item{solver}{\code{"native"}, \code{"gurobi"} or \code{"scip"}. The last two need the Python
  package \samp{gurobipy} or \samp{pyscipopt}: name it in \code{\link[reticulate]{py_require}}
  before the first fit, or install it in the Python that you chose.}
\item{big_m}{for Gurobi and SCIP, a guess at the largest absolute coefficient, on the scale of the
  objective, or \code{"auto"}.}
\item{progress}{whether to show progress. By default long work does in an interactive session.}
\item{x}{the result of \code{certify}.}
\item{...}{unused.}
}
\value{
For a fit, a list of class \code{"subshrink_certificate"}. For a path, a list of those, named by
\code{k}. The components include:
\item{lower_bound}{no model with at most \code{k} columns has a lower objective. This rests on no
  guess.}
\item{upper_bound}{the objective of \code{fit}.}
\item{gap}{\code{(upper_bound - lower_bound) / upper_bound}, and 0 for a perfect fit.}
\item{optimal}{whether the gap is within the one asked for.}
\item{conditional_bound}{a lower bound that holds only if \code{big_m} does, or \code{NULL}.}
\item{fit}{the best model found.}
}
\examples{
proof <- certify(subshrink(mpg ~ ., mtcars, k = 3, lambda = 2))
proof
coef(proof$fit)

certify(subshrink_path(mpg ~ ., mtcars, k_max = 4), lambda = 2)
}
