# How the files in this folder were made, with the package of commit 3177e55 attached. They stand
# for what users have saved and written, so they must never be made again with later code.
stopifnot(identical(asNamespace("subshrink")$format_version, 1L))

x <- as.matrix(mtcars[c("wt", "hp", "qsec", "drat")])
set.seed(1)
noisy <- matrix(rnorm(60 * 5), 60, dimnames = list(NULL, letters[1:5]))
response <- 3 * noisy[, "a"] + rnorm(60)
sparse <- Matrix::Matrix(as.matrix(mtcars[c("vs", "am", "wt")]), sparse = TRUE)

fits <- list(
  formula = subshrink(
    mpg ~ poly(wt, 2) + factor(cyl) + hp + qsec + offset(drat), mtcars,
    weights = gear, keep = ~hp, groups = "terms", k_max = 2, n_lambda = 3, cv = 4, seed = 1
  ),
  matrix = subshrink(noisy, response, k = 1, lambdas = c(10, 15), seed = 1),
  sparse = subshrink(sparse, mtcars$mpg, penalty = "l1", k = 2, lambda = 1, seed = 1),
  path = subshrink_path(x, mtcars$mpg, k_max = 2, lambdas = c(3, 1), seed = 1)
)
results <- list(
  certificate = certify(fits$formula),
  certificates = certify(fits$path, lambda = 1),
  summary = summary(fits$formula),
  stability = stability(fits$matrix, n_subsamples = 6, seed = 1),
  inference = inference(fits$matrix, n_splits = 6, seed = 1)
)
objects <- c(fits, results)
for (name in names(objects)) {
  saveRDS(objects[[name]], paste0(name, ".rds"))
}
saveRDS(file = "predictions.rds", list(
  formula = predict(fits$formula, head(mtcars)),
  matrix = predict(fits$matrix, head(noisy)),
  sparse = predict(fits$sparse, sparse[1:6, ]),
  path = predict(fits$path, head(x), lambda = 1)
))

# Every export and S3 method, with its arguments.
methods <- getNamespaceInfo("subshrink", "S3methods")
exports <- c("subshrink", "subshrink_path", "certify", "stability", "inference")
exports <- c(exports, "tidy", "glance", "augment")
names <- sort(c(exports, paste(methods[, 1], methods[, 2], sep = ".")), method = "radix")
arguments <- vapply(names, function(name) {
  paste(names(formals(get(name, asNamespace("subshrink")))), collapse = " ")
}, "")
place <- match(names, paste(methods[, 1], methods[, 2], sep = "."))
surface <- data.frame(
  name = ifelse(is.na(place), names, methods[place, 1]), class = methods[place, 2], arguments
)
write.csv(surface, "surface.csv", row.names = FALSE, quote = FALSE, na = "")
