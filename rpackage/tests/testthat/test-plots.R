test_that("every plot draws long names on a small device, and leaves par alone", {
  withr::local_pdf(NULL, width = 4, height = 4)
  margins <- par("mar")
  x <- as.matrix(noise_frame(60, 50))
  colnames(x) <- paste(strrep("a long name ", 12), 1:50)
  fit <- subshrink(x, rowSums(x[, 38:43]), keep = 1:40, k_max = 3, n_lambda = 4, cv = 3)
  for (which in c("tuning", "surface", "coefficients", "path_k", "path_lambda", "resid", "terms")) {
    expect_silent(plot(fit, which, main = "A title"))
  }
  expect_equal(par("mar"), margins)
  expect_false(anyDuplicated(short_labels(colnames(x))) > 0)
  expect_error(plot(update(fit, k = 2), "surface"), "tuned both")
  expect_error(plot(fit, "cv"), "must be one of")
})

plot_rows <- function(n = 200) {
  withr::local_seed(1)
  rows <- data.frame(
    age = runif(n, 20, 80), `daily dose` = runif(n, 1, 9), site = sample(letters[1:4], n, TRUE),
    male = runif(n) < 0.4, w = sample(0:2, n, TRUE), check.names = FALSE
  )
  signal <- 4 * sin(rows$age / 10) + 0.3 * rows$`daily dose` + 3 * (rows$site == "c")
  cbind(rows, y = signal + 0.3 * rnorm(n), event = runif(n) < plogis(signal / 2 - 1))
}

every_column <- function(formula, ...) {
  subshrink(formula, plot_rows(), k = 40, lambda = 0.01, seed = 1, ...)
}

# The linear predictor of the first row, with some of its values changed.
moved <- function(fit, ...) {
  values <- data.frame(..., check.names = FALSE)
  rows <- plot_rows()[rep(1, nrow(values)), ]
  rows[names(values)] <- values
  unname(predict(fit, rows, type = "link"))
}

panel_of <- function(fit, term) terms_data(fit, term)$panels[[1]]

test_that("a variable's terms make one curve, which follows predict and averages zero", {
  rows <- plot_rows()
  fits <- list(
    subshrink(event ~ poly(age, 3) + site, rows, weights = w, family = "binomial", k = 6,
              lambda = 0.01),
    subshrink(y ~ splines::ns(age, 5) + site, rows, weights = w, k = 8, lambda = 0),
    subshrink(y ~ age + log(age) + I(age > 50) + site, rows, weights = w, k = 6, lambda = 0)
  )
  for (fit in fits) {
    panel <- panel_of(fit, "age")
    at_rows <- moved(fit, age = rows$age)
    centre <- weighted.mean(at_rows, rows$w)
    expect_equal(range(panel$lines$x), range(rows$age[rows$w > 0]))
    expect_equal(panel$lines$effect, moved(fit, age = panel$lines$x) - centre)
    expect_equal(panel$rug, rows$age[rows$w > 0])
  }
  partial <- at_rows - centre + unname(residuals(fit))
  expect_equal(panel$partial$y, partial[match(panel$partial$x, rows$age)])
  expect_gte(nrow(panel$partial), 0.98 * sum(rows$w > 0))
  expect_null(panel_of(fits[[1]], "age")$partial)
})

test_that("a factor has every level with its rows, and the unselected at zero", {
  rows <- plot_rows()
  fit <- subshrink(y ~ poly(age, 5) + site, rows, keep = ~ poly(age, 5), k = 1, lambda = 0)
  panel <- panel_of(fit, ~site)
  expect_equal(panel$lines$effect, c(0, 0, coef(fit)[["sitec"]], 0))
  expect_equal(panel$levels, letters[1:4])
  expect_equal(panel$counts, paste0("(", table(rows$site), c(", ref.", "", "", ""), ")"))
  ranked <- every_column(y ~ ordered(site))
  panel <- panel_of(ranked, "site")
  expect_equal(diff(panel$lines$effect), diff(moved(ranked, site = letters[1:4])))
  expect_false(any(grepl("ref", panel$counts)))
})

test_that("an interaction has a line per level or quantile, with other predictors held", {
  fit <- every_column(y ~ site * poly(age, 2))
  lines <- panel_of(fit, "age")$lines
  expect_equal(levels(lines$line), letters[1:4])
  expect_lt(sd(lines$effect - moved(fit, age = lines$x, site = lines$line)), 1e-9)

  fit <- every_column(y ~ age * `daily dose` + age * male)
  panel <- panel_of(fit, "daily dose:age")
  doses <- quantile(plot_rows()$`daily dose`, c(0.1, 0.5, 0.9), type = 1, names = FALSE)
  expected <- moved(fit, age = panel$lines$x, `daily dose` = doses[panel$lines$line], male = FALSE)
  expect_lt(sd(panel$lines$effect - expected), 1e-9)
  expect_equal(panel$notes, "at male = FALSE")
})

test_that("a term that is no function of one number is drawn against its own value", {
  fit <- every_column(y ~ log(age / `daily dose`))
  lines <- terms_data(fit)$panels[[1]]$lines
  expect_equal(range(lines$x), range(fit$x))
  expect_equal(diff(lines$effect), coef(fit)[[2]] * diff(lines$x))
})

test_that("a matrix has its nine largest effects in order, and mistakes are refused", {
  x <- withr::with_seed(1, matrix(rnorm(400 * 13), 400))
  fit <- subshrink(x %*% diag(10^-(-5:7)), drop(x %*% c(1.5^(1:12), 0)), k = 12, lambda = 0)
  data <- terms_data(fit)
  expect_equal(vapply(data$panels, `[[`, "", "name"), paste0("x", 12:4))
  expect_equal(data$title, "The 9 largest of 12 effects")
  expect_error(plot(fit, term = "x13"), "not in this fit")
  expect_error(plot(fit, "residuals", term = "x1"), "term is for")
  expect_error(plot(update(fit, k = 0), "terms"), "No term is selected")
})

test_that("a fit that was saved without its variables draws each column, and says so", {
  fit <- every_column(y ~ poly(age, 2))
  fit$design[c("frame", "originals")] <- NULL
  expect_warning(data <- terms_data(fit), "Fit it again")
  expect_setequal(vapply(data$panels, `[[`, "", "name"), fit$selected)
})

test_that("the tuning plot marks each rule's choice, and states the null error off the scale", {
  least <- subshrink(mpg ~ ., mtcars, n_lambda = 4, seed = 1)
  simple <- update(least, rule = "1se")
  data <- tuning_data(simple)
  marks <- split(data$marks, data$marks$what)
  best <- least$tuning[which.min(least$tuning$error), ]
  null <- min(least$tuning$error[least$tuning$k == 0])
  expect_lt(simple$k, least$k)
  expect_equal(c(marks$least$along, marks$least$error), c(least$k, best$error))
  expect_equal(c(marks$simplest$along, marks$chosen$along), c(simple$k, simple$k))
  expect_equal(data$limit, best$error + best$se)
  expect_lt(data$frame$ylim[2], null / 2)
  expect_match(marks$above$label[1], paste(signif(null, 4), "at k = 0"))
})

test_that("a group has one line, at the spread of its effect", {
  rows <- plot_rows()
  path <- subshrink_path(y ~ poly(age, 3) + site + male, rows, groups = "terms", lambdas = 0.5)
  values <- path_data(path, NULL, 0.5)$values
  expect_setequal(colnames(values), c("poly(age, 3)", "site", "maleTRUE"))
  site <- c(0, coef(path, k = 2, lambda = 0.5)[paste0("site", letters[2:4])])
  expect_equal(values[[3, "site"]], sd(site[factor(rows$site)]) / sd(rows$y))
})

test_that("inference has each interval, and an arrow for an infinite bound", {
  tests <- inference(subshrink(mpg ~ ., mtcars, k = 3, lambda = 0), n_splits = 9, seed = 1)
  data <- inference_data(tests, 6)
  table <- tests$table[match(data$table$term, tests$table$term), ]
  ends <- data$frame$xlim
  expect_equal(table$p.value, sort(tests$table$p.value)[1:6])
  expect_equal(data$table$from, ifelse(is.infinite(table$conf.low), ends[1], table$conf.low))
  expect_equal(data$arrows$height[data$arrows$sign == ">"], 7 - which(table$conf.high == Inf))
  withr::local_pdf(NULL)
  expect_identical(plot(tests), tests)
})

test_that("autoplot draws every kind, from the numbers of the fit", {
  skip_if_not_installed("ggplot2")
  withr::local_pdf(NULL)
  layer <- function(plot, geom) {
    expect_silent(ggplot2::ggplotGrob(plot))
    ggplot2::layer_data(plot, max(which(vapply(plot$layers, \(l) inherits(l$geom, geom), NA))))
  }
  autoplot <- ggplot2::autoplot
  fit <- subshrink(y ~ poly(age, 3) + site + male, plot_rows(), keep = ~male, n_lambda = 3, cv = 3,
                   seed = 1)
  errors <- as.vector(tapply(fit$tuning$error, fit$tuning$k, min))
  expect_equal(layer(autoplot(fit), "GeomLine")$y, errors)
  curve <- layer(autoplot(fit, "terms"), "GeomLine")
  expect_equal(diff(curve$y), diff(moved(fit, age = curve$x)))
  expect_equal(layer(autoplot(fit, "residuals"), "GeomPoint")$y, unname(residuals(fit)))
  expect_setequal(layer(autoplot(fit, "coefficients"), "GeomPoint")$x, fit$standardized)
  lines <- layer(autoplot(fit, "path_k"), "GeomLine")
  expect_equal(max(lines$y[lines$x == fit$k]), max(fit$standardized))
  expect_equal(nrow(layer(autoplot(fit, "surface"), "GeomRect")), sum(fit$tuning$lambda > 0))
  found <- effects(fit)
  expect_equal(layer(autoplot(found), "GeomLinerange")$xmin, found$table$conf.low)
  stable <- stability(fit, n_subsamples = 4)
  expect_equal(layer(autoplot(stable, top = 3), "GeomPoint")$x, stable$table$frequency[1:3])
  others <- alternatives(fit, n = 2)
  expect_equal(max(abs(layer(autoplot(others), "GeomTile")$y)), length(others))
  logistic <- every_column(event ~ age + site, family = "binomial")
  expect_equal(range(layer(autoplot(logistic, "roc"), "GeomPath")$y), 0:1)
  expect_error(autoplot(fit, main = "A title"), "main")
})

test_that("a large group does not crowd the others out of the inference plot", {
  fit <- every_column(y ~ poly(age, 5) + site, groups = "terms")
  table <- inference_data(inference(fit, n_splits = 3, seed = 1), 2)$table
  expect_setequal(table$group, c("poly(age, 5)", "site"))
  expect_match(table$numbers, "group's p")
})

test_that("a level that is NA is drawn like any other", {
  fit <- every_column(y ~ addNA(replace(site, site == "c", NA)))
  panel <- terms_data(fit)$panels[[1]]
  expect_equal(panel$levels, c("a", "b", "d", "NA"))
  expect_equal(panel$lines$effect, c(0, unname(coef(fit)[-1])))
})
