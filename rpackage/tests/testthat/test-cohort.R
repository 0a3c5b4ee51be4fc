cohort_of <- function(n, seed) {
  set.seed(seed)
  a <- rnorm(n)
  b <- rnorm(n)
  w <- sample(3, n, TRUE)
  data.frame(
    a = a + 2000, b = b, c = rnorm(n), w = w,
    y = a - b + rnorm(n), ill = factor(rlogis(n) < a, labels = c("no", "yes")),
    count = rnbinom(n, 2, mu = w * exp(a)), time = rexp(n, exp(a)), status = sample(2, n, TRUE),
    g = sample(c("u", "v"), n, TRUE), site = sample(6, n, TRUE)
  )
}

printed <- function(x) gsub("\\s+", " ", paste(utils::capture.output(print(x)), collapse = " "))

test_that("a fit that was read back is scored on new rows, with their weights and gaps", {
  old <- cohort_of(80, 1)
  new <- cohort_of(60, 2)
  fit <- subshrink(y ~ poly(a, 2) + b + c, old, weights = w, keep = "b", k = 1, lambda = 0)
  fit <- unserialize(serialize(fit, NULL))
  new$y[1] <- new$a[2] <- NA
  found <- assess(fit, new, kept = TRUE, average = TRUE, cluster = site)
  squares <- (new$y - predict(fit, new))^2
  expect_equal(found$table["model", "error"], weighted.mean(squares, new$w, na.rm = TRUE))
  rows <- found$predictions[-(1:2), ]
  expect_equal(rows$kept, unname(predict(lm(y ~ b, old, weights = w), new))[-(1:2)])
  expect_equal(rows$average, unname(predict(average(fit), new))[-(1:2)])
  expect_equal(assess(average(fit), new)$table["model", "error"], found$table["average", "error"])
  expect_match(printed(found), "^Error on 58 new rows.*95% interval.*2 of the 60 new.*6 clusters")
})

test_that("labels, offsets and imputations of the new rows are read as the training rows' were", {
  old <- cohort_of(80, 1)
  new <- cohort_of(60, 2)
  fit <- subshrink(ill ~ a + b, old, family = "binomial", k = 1, lambda = 0)
  frames <- list(new, transform(new, a = a + c))
  brier <- function(rows) mean(((rows$ill == "yes") - predict(fit, rows, type = "response"))^2)
  expect_equal(assess(fit, frames)$table["model", "brier"], mean(sapply(frames, brier)))
  fit <- subshrink(count ~ a + b + offset(log(w)), old, family = "poisson", k = 1, lambda = 0)
  null <- glm(count ~ offset(log(w)), poisson, new)
  expect_equal(assess(fit, new)$table["null", "error"], deviance(null) / 60)
})

test_that("a Cox fit has survival's concordance and its own risks, from a formula or a matrix", {
  skip_if_not_installed("survival")
  old <- cohort_of(80, 1)
  new <- cohort_of(60, 2)
  strata <- survival::strata
  fit <- subshrink(Surv(time, status) ~ a + b + strata(g), old, family = "cox", k = 1, lambda = 0)
  found <- assess(fit, new, horizon = 1)
  new$eta <- predict(fit, new)
  formula <- survival::Surv(time, status) ~ eta + strata(g)
  truth <- survival::concordance(formula, new, reverse = TRUE)
  expect_equal(found$table["model", "concordance"], truth$concordance)
  expect_equal(found$held_out$risk, 1 - as.vector(predict_survival(fit, new, 1)))
  expect_equal(found$held_out$y[, 1], new$time)
  parts <- function(d) list(x = as.matrix(d[1:2]), y = d[c("time", "status")], strata = d$g)
  from_matrix <- do.call(subshrink, c(parts(old), family = "cox", k = 1, lambda = 0))
  expect_equal(assess(from_matrix, parts(new), horizon = 1)$held_out, found$held_out)
  expect_error(assess(from_matrix, parts(new)$x), "newdata must be list\\(x = ..., y = ..., strata")
  expect_equal(measures(found)["concordance", "estimate"], truth$concordance)
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  plot(found, "roc")
  expect_equal(graphics::par("usr")[3:4], c(0, 1), tolerance = 0.1)
  abroad <- transform(new, g = toupper(g))
  expect_equal(assess(fit, abroad)$table, found$table)
  expect_error(assess(fit, abroad, horizon = 1), "strata")
  expect_error(assess(fit, new, horizon = 99), "horizon = 99 is at or past the end of follow-up")
  expect_error(assess(fit, transform(new, status = 1)), "new rows have no events")
  nested <- assess(fit, horizon = 1, cv = 3, repeats = 2, seed = 1)
  expect_match(printed(nested), "2 repeats of 3 outer folds.*risk by time 1")
  expect_length(nested$held_out$risk, 160)
})

test_that("what cannot go together is refused by name", {
  data <- cohort_of(40, 1)
  fit <- subshrink(y ~ a + b, data, k = 1, lambda = 0)
  expect_error(assess(fit, data[1:3]), "newdata lacks \"y\", of the response")
  expect_error(assess(fit, data, cv = 3), "cv is for outer folds")
  expect_error(assess(fit, weights = w), "weights describes new rows")
  expect_error(assess(fit, data, horizon = 1), "horizon is a time of follow-up")
  expect_error(assess(fit, data, kept = TRUE), "kept = TRUE compares")
  expect_error(assess(average(fit)), "Give the rows to assess as newdata")
})
