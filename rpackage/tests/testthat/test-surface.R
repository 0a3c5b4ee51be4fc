released <- read.csv(test_path("release", "surface.csv"), colClasses = "character")

# The function as a user's call would find it, or NULL.
public_function <- function(name, class) {
  root <- system.file(package = "subshrink")
  if (!file.exists(file.path(root, "NAMESPACE"))) {
    root <- dirname(root) # the package is loaded from its source, where this was inst/
  }
  declared <- parseNamespaceFile(basename(root), dirname(root))
  if (!nzchar(class)) {
    if (name %in% declared$exports) getExportedValue("subshrink", name)
  } else if (any(declared$S3methods[, 1] == name & declared$S3methods[, 2] == class)) {
    utils::getS3method(name, class)
  }
}

by_position <- function(arguments) arguments[cumsum(arguments == "...") == 0]

test_that("every export, method and argument of the release is still there, in its place", {
  expect_equal(nrow(released), 51)
  for (i in seq_len(nrow(released))) {
    label <- paste(released$name[i], released$class[i])
    found <- public_function(released$name[i], released$class[i])
    expect_true(is.function(found), label = label)
    old <- strsplit(released$arguments[i], " ")[[1]]
    new <- names(formals(found))
    expect_equal(setdiff(old, new), character(), label = label)
    expect_equal(by_position(new)[seq_along(by_position(old))], by_position(old), label = label)
  }
})
