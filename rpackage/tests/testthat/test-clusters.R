clinics <- function(count = 12) {
  set.seed(1)
  clinic <- rep(seq_len(count), 10)
  x <- matrix(rnorm(count * 3), count)[clinic, ] + rnorm(count * 30)
  data <- data.frame(a = x[, 1], b = x[, 2], c = x[, 3], clinic = sprintf("c%02d", clinic))
  cbind(data, y = 2 * x[, 1] + rnorm(count)[clinic] + rnorm(count * 10))
}

test_that("the dot leaves the cluster out, and new rows need none", {
  data <- clinics()
  data$clinic[1] <- NA
  fit <- subshrink(y ~ ., data, cluster = clinic, seed = 0)
  expect_named(coef(fit), c("(Intercept)", "a", "b", "c"))
  expect_equal(nobs(fit), 119)
  expect_output(print(summary(fit)), "Clusters: +12.*Clusters: clinic")
  expect_length(predict(fit, data[c("a", "b", "c")]), 120)
  by_matrix <- subshrink(data[1:3], data$y, cluster = data$clinic, seed = 0)
  expect_equal(by_matrix$tuning, fit$tuning)
  expect_equal(update(fit, y ~ . - clinic)$tuning, fit$tuning)
  expect_equal(colnames(subshrink_path(y ~ ., data, cluster = clinic)$x), c("a", "b", "c"))
})

test_that("with few clusters the folds leave out one at a time", {
  data <- clinics(6)
  fit <- subshrink(y ~ ., data, cluster = clinic, seed = 0)
  expect_equal(fit$tuning, subshrink(y ~ a + b + c, data, foldid = data$clinic, seed = 0)$tuning)
})

test_that("a saved fit still splits by cluster", {
  file <- tempfile()
  saveRDS(subshrink(y ~ ., clinics(), cluster = clinic, k = 1, lambda = 0), file)
  expect_output(print(inference(readRDS(file), n_splits = 4)), "The\\s+12\\s+clusters")
})

test_that("clusters work beside strata, and as numbers that print alike", {
  skip_if_not_installed("survival")
  data <- transform(clinics(), y = exp(y), clinic = 1e15 + rep(1:12, 10), site = rep(1:2, 60))
  fit <- subshrink(Surv(y, a > -1) ~ . + strata(site), data, family = "cox", cluster = clinic,
                   k = 1, lambda = 0)
  expect_named(coef(fit), c("b", "c"))
  expect_equal(summary(fit)$n_clusters, 12)
})

test_that("what cuts or ignores clusters is refused or warned of", {
  data <- clinics()
  expect_error(subshrink(y ~ ., data, cluster = "clinic"), "without quotes")
  expect_error(subshrink(y ~ ., clinics(3), cluster = clinic), "4 clusters or more")
  expect_error(subshrink(y ~ ., data, cluster = clinic, foldid = rep(1:5, 24)), "cluster whole")
  fit <- subshrink(y ~ a + b, data, foldid = data$clinic, lambda = 0)
  expect_warning(inference(fit, n_splits = 2), "ignores the fold labels")
})
