# What each release saved and offered lies in a folder named for its commit. See release/make.R.
releases <- function() list.dirs(testthat::test_path("release"), FALSE, recursive = FALSE)

released_object <- function(name, release = "3177e55") {
  readRDS(testthat::test_path("release", release, paste0(name, ".rds")))
}

# What a user can read from a result. Of its text only the figures count, since words may change,
# and a table is taken column by column, since it may gain others.
answers_of <- function(object, rows) {
  is_model <- inherits(object, c("subshrink", "subshrink_average"))
  text <- utils::capture.output(print(if (is_model) summary(object) else object))
  found <- list(figures = unique(unlist(regmatches(text, gregexpr("-?[0-9]+\\.[0-9]+", text)))))
  if (inherits(object, "subshrink_assessment")) {
    found$figures <- utils::head(found$figures, 1) # the model's error
    return(c(found, object$predictions))
  }
  if (is_model || inherits(object, "subshrink_path")) {
    found$coefficients <- coef(object)
    found$predictions <- predict(object, rows)
  }
  if (inherits(object, "subshrink") && object$family == "cox") {
    found$survival <- predict_survival(object, rows, times = c(2, 9))
  }
  if (!inherits(object, c("summary.subshrink", "subshrink_certificate"))) {
    found <- c(found, tidy = as.list(tidy(object)))
  }
  found
}

declared_surface <- function() {
  root <- system.file(package = "subshrink")
  if (!file.exists(file.path(root, "NAMESPACE"))) {
    root <- dirname(root) # the package is loaded from its source, where this was inst/
  }
  parseNamespaceFile(basename(root), dirname(root))
}

# The function that a user's call would reach, or NULL.
public_function <- function(name, class) {
  declared <- declared_surface()
  if (!nzchar(class)) {
    return(if (name %in% declared$exports) getExportedValue("subshrink", name))
  }
  methods <- declared$S3methods
  row <- which(methods[, 1] == name & methods[, 2] == class)[1]
  if (!is.na(row)) {
    method <- if (is.na(methods[row, 3])) paste(name, class, sep = ".") else methods[row, 3]
    get(method, asNamespace("subshrink"))
  }
}
