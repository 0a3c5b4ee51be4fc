# The file must never be made again: it stands for the fits that users have saved. It is from
# subshrink(mpg ~ poly(wt, 2) + factor(cyl) + hp, mtcars, weights = gear, keep = ~hp,
#           groups = "terms", lambda = 0, k_max = 2, cv = 4, seed = 1)
test_that("a fit saved in format version 1 prints and predicts without Python", {
  local_mocked_bindings(core = function() stop("Python was called."))
  fit <- readRDS(test_path("fit-version-1.rds"))
  truth <- lm(reformulate(c("poly(wt, 2)", "factor(cyl)", "hp"), "mpg"), mtcars, weights = gear)
  new <- data.frame(wt = c(2, 4.5), cyl = c(4, 8), hp = c(90, 250))
  expect_equal(predict(fit, new), predict(truth, new))
  expect_output(print(fit), "5 of 5 columns selected")
  expect_output(print(summary(fit)), "4-fold")
})

cars <- as.matrix(mtcars)
saved_classes <- c(
  subshrink = "formula", subshrink_path = "path", summary.subshrink = "summary",
  subshrink_certificate = "certificate", subshrink_certificates = "certificates",
  subshrink_stability = "stability", subshrink_inference = "inference"
)

test_that("the release's fits and path predict as they did, without Python", {
  local_mocked_bindings(core = function() stop("Python was called."))
  then <- released_object("predictions")
  expect_equal(predict(released_object("formula"), head(mtcars)), then$formula)
  noisy <- released_object("matrix")
  expect_equal(predict(noisy, head(noisy$x)), then$matrix)
  expect_equal(predict(released_object("sparse"), head(cars)), then$sparse)
  expect_equal(predict(released_object("path"), head(cars), lambda = 1), then$path)
  expect_equal(predict(released_object("certificate")$fit, head(mtcars)), then$formula)
})

test_that("the release's results print, plot and tidy without Python", {
  local_mocked_bindings(core = function() stop("Python was called."))
  withr::local_pdf(NULL)
  expect_output(print(released_object("summary")), "4-fold")
  expect_output(print(released_object("certificate")), "proven optimal")
  expect_output(print(released_object("certificates")), "proven optimal")
  expect_output(print(released_object("stability")), "6 half-samples")
  expect_output(print(released_object("inference")), "6 sample splits")
  expect_silent(plot(released_object("stability")))
  expect_equal(tidy(released_object("stability"))$term[1], "a")
  expect_equal(which(tidy(released_object("inference"))$p.value < 0.05), 1)
})

test_that("the release's fits and path are certified at the objectives that it found", {
  for (name in c("formula", "matrix", "sparse")) {
    old <- released_object(name)
    proof <- certify(old)
    expect_true(proof$optimal)
    expect_equal(proof$upper_bound, old$objective)
    expect_equal(coef(proof$fit), coef(old), tolerance = 1e-6)
    expect_identical(proof$fit$format_version, format_version)
  }
  bounds <- function(proofs) vapply(proofs, `[[`, 0, "upper_bound")
  proofs <- certify(released_object("path"), lambda = 1)
  expect_equal(bounds(proofs), bounds(released_object("certificates")))
})

test_that("the release's fits can be resampled", {
  fits <- list(
    released_object("formula"), released_object("certificate")$fit,
    released_object("certificates")[["2"]]$fit
  )
  for (old in fits) {
    bounds <- predict(old, interval = "prediction", level = 0.8)
    expect_gt(mean(bounds[, "lwr"] <= old$y & old$y <= bounds[, "upr"]), 0.7)
  }
  stable <- stability(released_object("matrix"), n_subsamples = 6, seed = 1)
  expect_equal(tidy(stable), tidy(released_object("stability")))
  tests <- inference(released_object("matrix"), n_splits = 6, seed = 1)
  expect_equal(which(tidy(tests)$p.value < 0.05), 1)
})

test_that("an upgraded object has every field of a new one, and loses none", {
  fit <- subshrink(mpg ~ ., mtcars, k = 1, lambda = 1)
  fresh <- list(
    formula = fit, summary = summary(fit), certificate = certify(fit),
    path = subshrink_path(cars[, -1], cars[, 1], k_max = 1, lambdas = 1),
    stability = stability(fit, n_subsamples = 2), inference = inference(fit, n_splits = 2)
  )
  for (name in names(fresh)) {
    old <- released_object(name)
    new <- upgraded(old)
    expect_setequal(names(new), names(fresh[[name]]))
    expect_identical(new$format_version, format_version)
    same <- setdiff(names(old), c("format_version", "fit", "tuned_by"))
    expect_identical(new[same], old[same])
    added <- if (!is.null(old[["tuned_by"]])) list(repeats = 1L, lam_edge = NULL)
    expect_identical(new[["tuned_by"]], c(old[["tuned_by"]], added))
    expect_identical(upgraded(new), new)
  }
  expect_identical(upgraded(released_object("certificate"))$fit$family, "gaussian")
  expect_length(migrations, format_version - 1)
})

test_that("every method refuses an object from a newer version", {
  methods <- getNamespaceInfo("subshrink", "S3methods")
  methods <- methods[methods[, 2] %in% names(saved_classes) & methods[, 1] != "sigma", ]
  methods <- methods[is.na(methods[, 4]), ] # not those whose generic is in a suggested package
  expect_gt(nrow(methods), 30)
  for (i in seq_len(nrow(methods))) {
    object <- released_object(saved_classes[[methods[[i, 2]]]])
    if (inherits(object, "subshrink_certificates")) {
      object[[1]]$format_version <- format_version + 1L
    } else {
      object$format_version <- format_version + 1L
    }
    expect_error(get(methods[[i, 1]])(object), "newer subshrink", class = "subshrink_error")
  }
})

test_that("an object with no valid version is refused", {
  fit <- released_object("matrix")
  for (version in list(NULL, NA, "1", 0, 1.5, 1:2)) {
    fit["format_version"] <- list(version)
    expect_error(coef(fit), "no valid format version", class = "subshrink_error")
  }
})
