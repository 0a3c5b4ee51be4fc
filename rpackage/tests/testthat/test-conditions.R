test_that("a misspelt argument is an error", {
  fit <- subshrink(mpg ~ ., mtcars, k = 1, lambda = 1)
  expect_error(subshrink(mpg ~ ., mtcars, lamda = 1), "lamda. Did you mean lambda?", fixed = TRUE)
  expect_error(subshrink(mtcars[-1], mtcars$mpg, nfolds = 5), "Did you mean cv")
  expect_error(subshrink(mpg ~ ., mtcars, 3), "by name")
  expect_error(subshrink_path(mpg ~ ., mtcars, k = 3), "Unknown argument: k")
  expect_error(predict(fit, newx = mtcars), "Did you mean newdata")
  expect_error(fitted(fit, k = 2), "Unknown argument: k")
  expect_error(certify(fit, timelimit = 2), "Did you mean time_limit")
  expect_error(subshrink(mpg ~ ., mtcars, weight = wt), "Did you mean weights")
})

test_that("bad input is refused in R's terms", {
  refused <- function(words, ...) {
    error <- expect_error(subshrink(...), words, fixed = TRUE, class = "subshrink_error")
    expect_no_match(conditionMessage(error), "Traceback|py_last_error|None|True|\\blam\\b")
  }
  refused("lambda must be one finite number", mpg ~ ., mtcars, lambda = -1)
  refused("k must be a whole number", mpg ~ ., mtcars, k = 2.5)
  refused("k must be a single value, not NA", mpg ~ ., mtcars, k = NA_integer_)
  refused("TRUE or FALSE, not NA", mpg ~ ., mtcars, standardize = NA)
  refused("penalty = \"l3\" is unknown", mpg ~ ., mtcars, penalty = "l3")
  refused("as lambdas", mpg ~ ., mtcars, lambda = 1:2)
  refused("same fold", mpg ~ ., mtcars, foldid = rep(1, 32))
  refused("\"log(am)\"", mpg ~ log(am), mtcars)
  refused("no predictors", mpg ~ 1, mtcars)
  refused("Species must be one numeric column", Species ~ ., iris)
  refused("Missing values remain", Ozone ~ ., airquality, na.action = na.pass)
  refused("with a formula", iris[-1], iris[[1]])
  refused("3 values for 32 rows", mtcars, 1:3)
  refused("a response y", mtcars)
  refused("as.formula", "mpg ~ wt", mtcars)
})

test_that("the core's warnings are R warnings", {
  reply <- list(value = list(), warnings = "Take care.", interrupted = FALSE)
  local_mocked_bindings(core = function() list(run = function(...) reply))
  expect_warning(call_core("fit", list(), list()), "Take care.", class = "subshrink_warning")
})
