#' @rdname tidy.subshrink
#' @export
augment.subshrink <- function(x, data = NULL, newdata = NULL, ..., newoffset = NULL,
                              unseen = "raise",
                              type.predict = NULL, # nolint: object_name_linter.
                              type.residuals = NULL) { # nolint: object_name_linter.
  refuse_slips(...)
  x <- upgraded(x)
  scale <- scale_of(x, type.predict, "type.predict")
  type <- chosen_type(type.residuals, family_of(x)$types, x, "type.residuals")
  table <- with_unseen(unseen, if (is.null(newdata)) {
    augment_training(x, data, type)
  } else {
    augment_new(x, newdata, newoffset, type)
  })
  table$.fitted <- without_row_names(as_type(scale(table$.fitted), x, type.predict))
  if (!identical(row.names(table), as.character(seq_len(nrow(table))))) {
    table <- cbind(.rownames = row.names(table), table)
  }
  as_tidy(table)
}

without_row_names <- function(x) if (is.matrix(x)) `rownames<-`(x, NULL) else unname(x)

augment_new <- function(fit, newdata, newoffset, type) {
  if (are_imputations(newdata)) {
    fail("augment() takes one imputation at a time. For the mean over all, use predict().")
  }
  shown <- newdata
  if (is_sparse(newdata)) {
    shown <- as.matrix(new_rows(fit, newdata, fit$support, newoffset)$x)
    colnames(shown) <- fit$selected
  }
  by_list <- !is.null(fit$design) && is.list(shown) && !is.data.frame(shown)
  table <- if (by_list) as_rows(shown, fit$design$inputs, "newdata") else as.data.frame(shown)
  table$.fitted <- without_row_names(predict(fit, newdata, newoffset = newoffset))
  if (!is.null(fit$design) && !can(fit, "survival")) {
    response <- response_of(fit$design)
    if (all(intersect(all.vars(response), fit$design$inputs) %in% names(table))) {
      y <- evaluate_variable(fit$design, response, table, "newdata")
      if (NCOL(y) == 1 && all(is.na(y))) {
        y <- rep(NA_real_, nrow(table))
      }
      fit[c("y", "weights", "linear.predictors")] <- list(
        new_response(fit, y, "newdata", nrow(table)), NULL, table$.fitted
      )
      table$.resid <- without_row_names(residuals_of(fit, type))
    }
  }
  table
}

# Rows of `data` that the fit left out get NA. With no `data`, the table has the user's columns.
# For a fit that does not hold those, it has the response and the selected columns.
augment_training <- function(fit, data, type) {
  rows <- seq_len(nrow(fit$x))
  if (is.null(data)) {
    data <- users_columns(fit)
    data <- if (is.null(data)) matrix_frame(fit, fit$support) else with_gaps(data, fit)
  } else {
    used <- fit$design$rows
    n <- fit$design$n_rows
    if (is.null(used)) {
      n <- nrow(fit$x) + length(fit$na.action)
      used <- setdiff(seq_len(n), fit$na.action)
    }
    if (NROW(data) == n) {
      rows <- match(seq_len(n), used)
    } else if (NROW(data) != nrow(fit$x)) {
      fail("data has ", NROW(data), " rows, but the model was given ", n, ". Use newdata.")
    }
    check_same_rows(fit, as.data.frame(data), rows)
  }
  table <- as.data.frame(data)
  table$.fitted <- without_row_names(take_rows(fit$linear.predictors, rows))
  residuals <- over_imputations(fit, NULL, function(one, newdata) residuals_of(one, type))
  table$.resid <- without_row_names(take_rows(residuals, rows))
  table
}

# The fit's values go with `data` by position, which is wrong if its rows were sorted since.
check_same_rows <- function(fit, data, rows) {
  own <- c(fit$design[["frame"]], fit$design[["originals"]])
  is_plain <- function(x) is.numeric(x) && !is.object(x) && is.null(dim(x))
  differs <- vapply(intersect(names(own), names(data)), function(name) {
    if (!is_plain(own[[name]]) || !is_plain(data[[name]])) {
      return(FALSE)
    }
    used <- !is.na(rows) & (is.null(fit$design[["fills"]]) | !is.na(data[[name]]))
    !isTRUE(all.equal(own[[name]][rows[used]], data[[name]][used], check.attributes = FALSE))
  }, NA)
  if (any(differs)) {
    warn(
      "data differs from the training rows in ", quoted(names(which(differs))), ", but .fitted ",
      "and .resid are those of the training rows. For changed or sorted rows, use newdata."
    )
  }
}
