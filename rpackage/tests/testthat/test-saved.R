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

for (release in releases()) {
  saved <- function(name) released_object(name, release)

  test_that(paste0(release, "'s fits and path predict as they did, without Python"), {
    local_mocked_bindings(core = function() stop("Python was called."))
    then <- saved("predictions")
    expect_equal(predict(saved("formula"), head(mtcars)), then$formula)
    noisy <- saved("matrix")
    expect_equal(predict(noisy, head(noisy$x)), then$matrix)
    expect_equal(predict(saved("sparse"), head(cars)), then$sparse)
    expect_equal(predict(saved("path"), head(cars), lambda = 1), then$path)
    expect_equal(predict(saved("certificate")$fit, head(mtcars)), then$formula)
  })

  test_that(paste0(release, "'s results print, plot and tidy without Python"), {
    local_mocked_bindings(core = function() stop("Python was called."))
    withr::local_pdf(NULL)
    expect_output(print(saved("summary")), "4-fold")
    expect_output(print(saved("certificate")), "proven optimal")
    expect_output(print(saved("certificates")), "proven optimal")
    expect_output(print(saved("stability")), "6 half-samples")
    expect_output(print(saved("inference")), "6 sample splits")
    expect_silent(plot(saved("stability")))
    expect_equal(tidy(saved("stability"))$term[1], "a")
    expect_equal(which(tidy(saved("inference"))$p.value < 0.05), 1)
  })

  test_that(paste0(release, "'s fits and path are certified at the objectives that it found"), {
    for (name in c("formula", "matrix", "sparse")) {
      old <- saved(name)
      proof <- certify(old)
      expect_true(proof$optimal)
      expect_equal(proof$upper_bound, old$objective)
      expect_equal(coef(proof$fit), coef(old), tolerance = 1e-6)
      expect_identical(proof$fit$format_version, format_version)
    }
    bounds <- function(proofs) vapply(proofs, `[[`, 0, "upper_bound")
    proofs <- certify(saved("path"), lambda = 1)
    expect_equal(bounds(proofs), bounds(saved("certificates")))
  })

  test_that(paste0(release, "'s fits can be resampled"), {
    fits <- list(
      saved("formula"), saved("certificate")$fit,
      saved("certificates")[["2"]]$fit
    )
    for (old in fits) {
      bounds <- predict(old, interval = "prediction", level = 0.8)
      expect_gt(mean(bounds[, "lwr"] <= old$y & old$y <= bounds[, "upr"]), 0.7)
    }
    stable <- stability(saved("matrix"), n_subsamples = 6, seed = 1)
    expect_equal(tidy(stable), tidy(saved("stability")))
    tests <- inference(saved("matrix"), n_splits = 6, seed = 1)
    expect_equal(which(tidy(tests)$p.value < 0.05), 1)
  })
}

# Every family, and every other result, from the releases that had them.
for (file in Sys.glob(test_path("release", "*", "answers.rds"))) {
  release <- basename(dirname(file))
  then <- readRDS(file)
  for (name in names(then$answers)) {
    test_that(paste0(release, "'s ", name, " answers as it did, without Python"), {
      skip_if_not_installed("survival")
      local_mocked_bindings(core = function() stop("Python was called."))
      old <- then$answers[[name]]
      new <- answers_of(released_object(name, release), then$rows)
      expect_gt(length(unlist(old)), 3)
      expect_equal(setdiff(old$figures, new$figures), character())
      facts <- setdiff(names(old), "figures")
      expect_equal(new[facts], old[facts])
    })
  }

  test_that(paste0(release, "'s fits keep their rows and options for the core"), {
    skip_if_not_installed("survival")
    for (name in c("constrained", "trials", "negative_binomial", "cox")) {
      old <- released_object(name, release)
      expect_equal(certify(old)$upper_bound, old$objective, tolerance = 1e-6, label = name)
    }
  })
}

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
