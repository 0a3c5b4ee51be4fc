patients <- function(n = 300, seed = 1) {
  set.seed(seed)
  data <- data.frame(
    age = round(runif(n, 30, 90)), marker = rlnorm(n), smoker = runif(n) < 0.5,
    stage = sample(c("I", "II", "III"), n, TRUE), site = sample(c("a", "b"), n, TRUE)
  )
  eta <- with(data, 0.05 * (age - 60) + smoker + 1.5 * (stage == "III") - 0.7 * log(marker) - 1)
  cbind(data, y = rbinom(n, 1, plogis(eta)), time = rexp(n, exp(eta)), event = rbinom(n, 1, 0.8))
}

# As a reader would take the words.
by_hand <- function(score, data) {
  meets <- function(x, condition) {
    text <- sub(", or missing$", "", condition)
    ends <- as.double(regmatches(text, gregexpr("[-0-9.]+", text))[[1]])
    inside <- if (is.character(x) || text == "missing") {
      x %in% strsplit(text, ", ")[[1]]
    } else if (text == "yes") {
      x == 1
    } else {
      ends <- c(if (startsWith(text, "<")) -Inf, ends, Inf)
      x >= ends[1] & x < ends[2]
    }
    ifelse(is.na(x), endsWith(condition, "missing"), inside)
  }
  card <- score$card
  drop(mapply(meets, data[card$term], card$condition) %*% card$points)
}

test_that("a card's text gives its totals, and its risks are glm's, with gaps and after saving", {
  data <- patients()
  data$age[which(data$y == 1)[1:30]] <- NA
  new <- patients(40, 2)
  new$age[1:5] <- new$stage[4:8] <- NA
  fit <- subshrink(y ~ splines::ns(age, 2) + log(marker) + smoker + stage, data, k = 6,
                   lambda = 0.1, family = "binomial", missing = "impute")
  saveRDS(points(fit), file <- tempfile())
  score <- readRDS(file)
  expect_setequal(tidy(score)$term, c("age", "marker", "smoker", "stage"))
  expect_equal(unname(predict(score, new, "points")), by_hand(score, new))
  truth <- glm(data$y ~ by_hand(score, data), binomial)
  expect_equal(predict(score, type = "response"), fitted(truth), tolerance = 1e-4)
  expected <- score$risks$risk[match(by_hand(score, new), score$risks$total)]
  expect_equal(assess(score, new)$predictions$model, expected)
  expect_output(print(score), "rounding to whole points")
  expect_error(points(fit, bins = 1), "bins must be")
  expect_error(points(subshrink(age ~ marker, data, k = 1, lambda = 1)), "not available")
})

test_that("a stratified Cox card has the risks of coxph on its total", {
  skip_if_not_installed("survival")
  strata <- survival::strata
  data <- patients()
  fit <- subshrink(Surv(time, event) ~ log(age) + stage + strata(site), data, family = "cox",
                   k = 2, lambda = 0.1)
  score <- points(fit, times = 1)
  data$total <- by_hand(score, data)
  truth <- survival::coxph(survival::Surv(time, event) ~ total + strata(site), data)
  curve <- survival::survfit(truth, data.frame(total = 0, site = "b"))
  found <- score$risks[score$risks$stratum == "b" & score$risks$total == 0, "1"]
  expect_equal(found, 1 - summary(curve, times = 1)$surv, tolerance = 1e-3)
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_identical(plot(score), score)
})

test_that("each fold is predicted by the card of the other rows", {
  data <- patients(200)
  card_of <- function(rows) {
    points(subshrink(y ~ log(age) + stage, rows, family = "binomial", penalty = "none", k = 2))
  }
  found <- assess(card_of(data), cv = 2, seed = 1)$predictions
  held <- found$fold == 1
  expected <- predict(card_of(data[!held, ]), data[held, ], "response")
  expect_equal(found$model[held], unname(expected), tolerance = 1e-4)
})

test_that("a matrix with gaps has a card too", {
  data <- patients()
  data$marker[which(data$y == 1)[1:30]] <- NA
  x <- as.matrix(data[c("age", "marker", "smoker")])
  score <- points(subshrink(x, data$y, family = "binomial", missing = "impute", k = 4, lambda = 1))
  expect_true("missing" %in% score$card$condition)
  expect_equal(unname(predict(score, x, "points")), by_hand(score, data))
  expect_error(predict(score, 2 * x), "yes or no")
})
