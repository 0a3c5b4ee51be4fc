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
