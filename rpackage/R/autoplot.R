#' Plots with ggplot2
#'
#' If \pkg{ggplot2} is installed, its \code{autoplot} gives each picture of
#' \code{\link{plot.subshrink}}, and those of the other results, as an object to add to or to save.
#'
#' @param object a fit, a path, or the result of \code{\link{inference}},
#'   \code{\link{effects.subshrink}}, \code{\link{stability}}, \code{\link{average}},
#'   \code{\link{assess}} or \code{\link{alternatives}}.
#' @param which,term,k,lambda as in \code{\link{plot.subshrink}}. For an assessment, \code{which}
#'   is \code{"calibration"}, \code{"roc"} or \code{"net_benefit"}; by default its errors are drawn.
#' @param top the most columns or models to draw.
#' @param ... unused. Add titles and themes to the result instead.
#' @returns A \code{ggplot} object.
#' @keywords hplot
#' @examplesIf subshrink:::can_fit() && requireNamespace("ggplot2", quietly = TRUE)
#' fit <- subshrink(mpg ~ poly(hp, 2) + wt + factor(cyl), mtcars, seed = 1)
#' ggplot2::autoplot(fit, "terms") + ggplot2::theme_bw()
#' @exportS3Method ggplot2::autoplot
autoplot.subshrink <- function(object, which = NULL, ..., term = NULL) {
  refuse_dots(...)
  picture <- picture_of(upgraded(object), which, term)
  picture$ggplot(picture$data)
}

#' @rdname autoplot.subshrink
#' @exportS3Method ggplot2::autoplot
autoplot.subshrink_path <- function(object, k = NULL, lambda = NULL, ...) {
  refuse_dots(...)
  gg_paths(path_data(upgraded(object), k, lambda))
}

#' @rdname autoplot.subshrink
#' @exportS3Method ggplot2::autoplot
autoplot.subshrink_inference <- function(object, ..., top = 20) {
  refuse_dots(...)
  gg_intervals(inference_data(upgraded(object), top))
}

#' @rdname autoplot.subshrink
#' @exportS3Method ggplot2::autoplot
autoplot.subshrink_effects <- function(object, ...) {
  refuse_dots(...)
  gg_intervals(intervals_data(upgraded(object)))
}

#' @rdname autoplot.subshrink
#' @exportS3Method ggplot2::autoplot
autoplot.subshrink_stability <- function(object, ..., top = 20) {
  refuse_dots(...)
  data <- stability_data(upgraded(object))
  gg_dots(data$values, data$mark, data$frame, data$filled, top)
}

#' @rdname autoplot.subshrink
#' @exportS3Method ggplot2::autoplot
autoplot.subshrink_average <- function(object, ..., top = 20) {
  refuse_dots(...)
  data <- inclusion_data(object)
  gg_dots(data$values, data$mark, data$frame, data$filled, top)
}

#' @rdname autoplot.subshrink
#' @exportS3Method ggplot2::autoplot
autoplot.subshrink_assessment <- function(object, which = NULL, ...) {
  refuse_dots(...)
  if (!is.null(which)) {
    picture <- validation_picture(object, which)
    return(picture$ggplot(picture$data))
  }
  data <- assessment_data(upgraded(object))
  means <- data$means
  folds <- long_form(data$folds)
  gg_frame(means, data$frame, x = "place", y = "error") +
    ggplot2::geom_line(mapped(x = "column", y = "value", group = "row"), folds, colour = "grey65") +
    ggplot2::geom_pointrange(mapped(ymin = "low", ymax = "high"), colour = "firebrick") +
    ggplot2::scale_x_continuous(
      breaks = means$place, labels = means$label,
      minor_breaks = NULL, expand = ggplot2::expansion(add = 0.4)
    )
}

#' @rdname autoplot.subshrink
#' @exportS3Method ggplot2::autoplot
autoplot.subshrink_alternatives <- function(object, ..., top = 30) {
  refuse_dots(...)
  data <- alternatives_data(upgraded(object), top)
  marks <- within_room(data$marks, 50)
  tiles <- long_form(marks)
  tiles$value <- factor(tiles$value, 2:0)
  rows <- seq_len(nrow(marks))
  gg_frame(tiles, list(main = data$title), x = "column", y = "row", fill = "value") +
    ggplot2::geom_tile(colour = "white") +
    ggplot2::scale_fill_manual(
      NULL, values = stats::setNames(mark_colours, 0:2), breaks = 2:1, labels = data$keys
    ) +
    ggplot2::scale_x_continuous(
      breaks = seq_len(ncol(marks)), labels = cut_short(colnames(marks)), expand = c(0, 0),
      guide = ggplot2::guide_axis(angle = 90)
    ) +
    ggplot2::scale_y_reverse(
      breaks = rows, labels = data$left, expand = c(0, 0),
      sec.axis = ggplot2::dup_axis(name = data$measure, labels = data$right)
    ) +
    ggplot2::theme(legend.position = "top")
}
