\name{reexports}
\alias{reexports}
\alias{tidy}
\alias{glance}
\alias{augment}
\docType{import}
\title{Generics from Other Packages}
\description{
\code{\link[generics]{tidy}}, \code{\link[generics]{glance}} and \code{\link[generics]{augment}}
come from \pkg{generics}. See \code{\link{tidy.subshrink}} for their methods.
}
\keyword{internal}
