for (package in c("dials", "parsnip", "recipes", "rsample", "tune", "workflows", "MASS")) {
  skip_if_not_installed(package)
}

linear <- function(...) parsnip::set_engine(parsnip::linear_reg(penalty = 1), "subshrink", ...)

test_that("with no limit and no penalty the engine is lm(), with case weights too", {
  cars <- transform(mtcars[c("mpg", "wt", "cyl")], cyl = factor(cyl), weights = mtcars$hp)
  counts <- rep(1:4, 8)
  spec <- parsnip::set_engine(parsnip::linear_reg(), "subshrink", k = 9, penalty_type = "none")
  model <- parsnip::fit(spec, mpg ~ ., cars, case_weights = parsnip::frequency_weights(counts))
  truth <- lm(mpg ~ ., cars[rep(1:32, counts), ])
  expect_equal(tidy(model)$estimate, unname(coef(truth)))
  expect_equal(predict(model, cars[-1])$.pred, unname(predict(truth, cars)))

  cars$counts <- parsnip::frequency_weights(counts)
  flow <- workflows::add_case_weights(workflows::workflow(mpg ~ ., spec), counts)
  expect_equal(predict(parsnip::fit(flow, cars), cars), predict(model, cars))
  expect_equal(coef(parsnip::fit_xy(spec, cars[2:4], cars$mpg)$fit), coef(lm(mpg ~ ., cars[1:4])))
})

test_that("classes and probabilities follow the outcome's levels, as with glm()", {
  rows <- MASS::Pima.tr
  new <- MASS::Pima.te[1:20, ]
  new$glu[2] <- NA
  spec <- parsnip::set_engine(parsnip::logistic_reg(penalty = 0), "subshrink", k = 7)
  for (levels in list(c("No", "Yes"), c("Yes", "No"))) {
    rows$type <- factor(rows$type, levels)
    model <- parsnip::fit(spec, type ~ ., rows)
    truth <- parsnip::fit(parsnip::logistic_reg(), type ~ ., rows)
    for (type in c("class", "prob", "raw")) {
      expect_equal(predict(model, new, type), predict(truth, new, type), tolerance = 1e-5)
    }
    expect_equal(predict(model, new[1, ], "prob"), predict(model, new, "prob")[1, ])
  }
  rows$type <- factor(rows$type, c("Yes", "Maybe", "No"))
  model <- suppressWarnings(parsnip::fit(spec, type ~ ., rows))
  expect_identical(as.character(predict(model, new)[[1]]), as.character(predict(truth, new)[[1]]))
})

test_that("options reach subshrink(), which tunes what is left out", {
  size <- 2
  model <- parsnip::fit(linear(k = size, penalty_type = "l1", keep = ~am), mpg ~ ., mtcars)
  direct <- subshrink(mpg ~ ., mtcars, k = 2, lambda = 1, penalty = "l1", keep = ~am)
  expect_equal(coef(model$fit), coef(direct))

  model <- parsnip::fit(linear(k = 2, cluster = carb), mpg ~ ., mtcars)
  expect_identical(model$fit$cluster, update(direct, cluster = carb)$cluster)

  spec <- parsnip::set_engine(parsnip::linear_reg(), "subshrink", seed = 1)
  model <- parsnip::fit(spec, mpg ~ ., mtcars)
  direct <- subshrink(mpg ~ ., mtcars, seed = 1)
  expect_equal(model$fit$tuning, direct$tuning)
  expect_equal(
    as.matrix(predict(model, mtcars[1:2, ], "pred_int", level = 0.8)),
    predict(direct, mtcars[1:2, ], interval = "prediction", level = 0.8)[, -1],
    ignore_attr = TRUE
  )
})

test_that("mixture and a misplaced penalty are refused by name", {
  refused <- function(spec, words) expect_error(parsnip::fit(spec, mpg ~ ., mtcars), words)
  refused(parsnip::set_args(linear(), mixture = 1), "no mixture.*penalty_type")
  refused(linear(penalty = "l1"), "goes in linear_reg.*penalty_type")
  refused(linear(penalty_type = "lasso"), "penalty_type cannot be \"lasso\"")
})

test_that("tune_grid() scores each cell as direct fits do, after a recipe", {
  set.seed(1)
  rows <- MASS::Pima.tr
  folds <- rsample::vfold_cv(rows, 2)
  spec <- parsnip::logistic_reg(penalty = tune::tune()) |>
    parsnip::set_engine("subshrink", k = tune::tune(), penalty_type = tune::tune())
  flow <- workflows::workflow(recipes::step_log(recipes::recipe(type ~ ., rows), ped), spec)
  expect_true("subshrink" %in% generics::required_pkgs(flow))
  ranges <- dials::grid_regular(parsnip::extract_parameter_set_dials(flow), levels = 2)
  expect_equal(lapply(ranges[c("penalty", "k")], range), list(penalty = c(0.01, 10), k = c(1, 15)))

  grid <- data.frame(penalty = c(0.1, 0.5), k = c(1, 3), penalty_type = c("l1", "l2"))
  tuned <- tune::tune_grid(flow, folds, grid = grid)
  scores <- tune::show_best(tuned, metric = "brier_class")
  rows$ped <- log(rows$ped)
  brier <- function(split, cell) {
    fit <- subshrink(type ~ ., rows[split$in_id, ],
      family = binomial, k = cell$k, lambda = cell$penalty, penalty = cell$penalty_type
    )
    held <- rows[-split$in_id, ]
    mean((predict(fit, held, type = "response") - (held$type == "Yes"))^2)
  }
  for (i in 1:2) {
    expect_equal(scores$mean[i], mean(sapply(folds$splits, brier, scores[i, ])))
  }
  final <- parsnip::fit(tune::finalize_workflow(flow, grid[2, ]), MASS::Pima.tr)
  expect_identical(nrow(tidy(final)), 4L)
})

test_that("the engine is there whichever package loads first, and for a saved model", {
  skip_if_not(dir.exists(file.path(find.package("subshrink"), "Meta")), "needs an install")
  model <- parsnip::fit(linear(k = 2), mpg ~ ., mtcars)
  file <- withr::local_tempfile()
  saveRDS(model, file)
  output <- in_new_process(quote({
    library(subshrink)
    cat(isNamespaceLoaded("parsnip"), "subshrink" %in% parsnip::show_engines("logistic_reg")$engine)
  }))
  expect_identical(output, "FALSE TRUE")
  in_new_process(bquote({
    library(parsnip)
    saveRDS(predict(readRDS(.(file)), mtcars), .(file))
  }))
  expect_equal(readRDS(file), predict(model, mtcars))
})

test_that("poisson_reg() is glm(), with an offset", {
  rows <- MASS::Insurance
  formula <- Claims ~ District + Age + offset(log(Holders))
  spec <- parsnip::set_engine(parsnip::poisson_reg(penalty = 0), "subshrink", k = 9)
  expect_equal(
    predict(parsnip::fit(spec, formula, rows), rows)$.pred,
    unname(fitted(glm(formula, poisson, rows))),
    tolerance = 1e-6
  )
})

test_that("proportional_hazards() predicts as coxph() does, with strata, weights and gaps", {
  skip_if_not_installed("prodlim")
  strata <- survival::strata
  formula <- survival::Surv(time, status) ~ age + karno + strata(trt)
  rows <- transform(survival::veteran, count = 1 + prior / 10)
  spec <- parsnip::set_engine(parsnip::proportional_hazards(penalty = 0), "subshrink", k = 2)
  model <- parsnip::fit(spec, formula, rows, case_weights = parsnip::frequency_weights(rows$count))
  truth <- survival::coxph(formula, rows, weights = count, model = TRUE)
  new <- rows[c(1, 100, 2), c("age", "karno", "trt")]
  curves <- survival::survfit(truth, new[1:2, ])
  new$karno[3] <- NA
  near <- function(found, right) expect_equal(found, c(unname(right), NA), tolerance = 1e-6)

  near(expect_silent(predict(model, new))$.pred_time, summary(curves)$table[, "rmean"])
  tables <- predict(model, new, "survival", eval_time = c(100 / 3, 10))$.pred
  expect_identical(tables[[3]]$.eval_time, c(100 / 3, 10))
  near(sapply(tables, function(one) one$.pred_survival[2]), summary(curves, times = 10)$surv)
  eta <- predict(truth, new[1:2, ], reference = "zero")
  near(predict(model, new, "linear_pred")$.pred_linear_pred, -eta)
  near(predict(model, new, "linear_pred", increasing = FALSE)$.pred_linear_pred, eta)
  expect_error(
    predict(model, new, "survival", eval_time = 10, interval = "confidence"), "no confidence"
  )
})

test_that("tune_grid() scores survival, and finds that the best predictor beats none", {
  skip_if_not_installed("prodlim")
  rows <- with(survival::veteran, data.frame(outcome = survival::Surv(time, status), age, karno))
  spec <- parsnip::proportional_hazards(penalty = 0.1) |>
    parsnip::set_engine("subshrink", k = tune::tune())
  tuned <- tune::tune_grid(spec, outcome ~ ., rsample::vfold_cv(rows, 2),
    grid = data.frame(k = 0:1), metrics = yardstick::metric_set(yardstick::concordance_survival)
  )
  expect_identical(tune::show_best(tuned, metric = "concordance_survival")$k, 1:0)
})
