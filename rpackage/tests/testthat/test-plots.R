test_that("every plot draws long names on a small device, and leaves par alone", {
  withr::local_pdf(NULL, width = 4, height = 4)
  margins <- par("mar")
  x <- as.matrix(noise_frame(60, 50))
  colnames(x) <- paste(strrep("a long name ", 12), 1:50)
  fit <- subshrink(x, rowSums(x[, 38:43]), keep = 1:40, k_max = 3, n_lambda = 4, cv = 3)
  for (which in c("tuning", "surface", "coefficients", "path_k", "path_lambda", "residuals")) {
    expect_silent(plot(fit, which, main = "A title"))
  }
  expect_equal(par("mar"), margins)
  expect_false(anyDuplicated(short_labels(colnames(x))) > 0)
  expect_error(plot(update(fit, k = 2), "surface"), "tuned both")
  expect_error(plot(fit, "cv"), "must be one of")
})
