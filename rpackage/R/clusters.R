# A factor with a level for each cluster that occurs.
as_clusters <- function(values, n) {
  if (is.null(values)) {
    return(NULL)
  }
  if (is.data.frame(values) && ncol(values) == 1) {
    values <- values[[1]]
  }
  values <- plain_values(values, "cluster")
  if (!is.atomic(values) || length(values) != n) {
    fail(
      "cluster must have one label for each of the ", n, " rows. With a formula, name the column ",
      "without quotes. If clusters lie within larger ones, give the larger."
    )
  }
  # factor() would merge long numbers that print alike.
  distinct <- sort(unique(as.vector(values)), method = "radix")
  factor(match(as.vector(values), distinct), labels = make.unique(as.character(distinct)))
}

# Those with a row of positive weight, or NULL if the rows are independent.
n_clusters <- function(object) {
  cluster <- object[["cluster"]]
  if (!is.null(cluster)) length(unique(cluster[weights_or_ones(object) > 0]))
}
