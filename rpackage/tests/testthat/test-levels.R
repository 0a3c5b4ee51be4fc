site_frame <- function() {
  set.seed(3)
  data <- data.frame(site = rep(c("a", "b", "c", "d"), c(15, 20, 40, 25)), x = rnorm(100))
  cbind(data, y = 3 * (data$site == "a") + data$x + rnorm(100))
}

test_that("a new level can have no effect of its own, under any contrasts", {
  data <- site_frame()
  new <- data.frame(site = c("new", "b", NA), x = 2)
  for (kind in c("contr.treatment", "contr.sum")) {
    fit <- least_squares(y ~ site * x, data, contrasts = list(site = kind))
    truth <- lm(y ~ site * x, data, contrasts = list(site = kind))
    expected <- c(sum(coef(truth)[c("(Intercept)", "x")] * 1:2), predict(truth, new[-1, ]))
    expect_equal(predict(fit, new, unseen = "reference"), expected, ignore_attr = TRUE)
    expect_equal(augment(fit, newdata = new, unseen = "reference")$.fitted, unname(expected))
    expect_equal(sum(model.matrix(fit, new, unseen = "reference")[1, ]), 3)
  }
  expect_error(predict(fit, new), "unseen = \"reference\"")
  fit <- least_squares(y ~ relevel(factor(site), "c"), data)
  expect_equal(predict(fit, new, unseen = "reference")[[1]], mean(data$y[data$site == "c"]))
})

test_that("a new stratum has no reference", {
  skip_if_not_installed("survival")
  data <- transform(site_frame(), time = exp(-y), status = 1)
  fit <- least_squares(Surv(time, status) ~ x + strata(site), data, family = "cox")
  new <- data.frame(site = "new", x = 0)
  expect_error(predict_survival(fit, new, 1, unseen = "reference"), "No stratum is a reference")
})

test_that("the commonest level can be the reference", {
  data <- site_frame()
  fit <- least_squares(y ~ site * x, data, levels = "common")
  truth <- lm(y ~ site * x, transform(data, site = relevel(factor(site), "c")))
  expect_equal(coef(fit), coef(truth))
  expect_equal(predict(fit, data[1:20, ]), predict(truth, data[1:20, ]))
  expect_equal(coef(suppressWarnings(refit(fit))), coef(truth))
  expect_error(subshrink(y ~ ., data, levels = "last"), "levels must be")
})

test_that("with every level, the first can be selected", {
  data <- site_frame()
  fit <- subshrink(y ~ ., data, levels = "all", k = 2, lambda = 0)
  truth <- lm(y ~ I(site == "a") + x, data)
  expect_equal(fit$selected, c("sitea", "x"))
  expect_equal(predict(fit, data), fitted(truth))
  path <- subshrink_path(y ~ ., data, levels = "all", penalty = "none")
  expect_equal(coef(path, k = 2), coef(fit))
  expect_equal(terms_data(fit, "site")$panels[[1]]$lines$effect, c(coef(truth)[[2]], 0, 0, 0))
  data$y <- data$y + 4 * data$x * (data$site == "a")
  fit <- subshrink(y ~ site * x, data, levels = "all", hierarchy = "strong", k = 3, lambda = 0)
  expect_equal(fit$selected, c("sitea", "x", "sitea:x"))
})

test_that("all levels together repeat the intercept, and do no harm", {
  data <- site_frame()
  data$count <- rpois(100, exp(data$y / 3))
  for (option in list(list(groups = "terms", k = 2), list(keep = "site", k = 1))) {
    for (model in list(list(y ~ site + x), list(count ~ site + x, family = "poisson"))) {
      fit <- do.call(subshrink, c(model, list(data = data, levels = "all", lambda = 0), option))
      truth <- do.call(glm, c(model, list(data = data)))
      expect_equal(fitted(fit), fitted(truth), tolerance = 1e-6)
      expect_equal(df.residual(fit), df.residual(truth))
      plain <- suppressWarnings(refit(fit))
      expect_false(anyNA(coef(plain)))
      expect_equal(predict(plain, data), predict(truth, data), tolerance = 1e-6)
    }
  }
})

test_that("a kept factor keeps its reference", {
  fit <- subshrink(y ~ ., site_frame(), levels = "all", keep = ~site, k = 1, lambda = 0)
  expect_equal(coef(fit), coef(lm(y ~ ., site_frame())))
})

test_that("the summary says when the first level would have entered", {
  fit <- subshrink(y ~ ., site_frame(), k = 2, lambda = 0)
  expect_match(printed(summary(fit)), "levels = \"all\"")
  expect_no_match(printed(summary(update(fit, levels = "all"))), "reference")
})
