# Pins a release: attach that release's package, and source this file in a new folder here that is
# named for its commit. Add whatever is new in the release first. The files stand for what users
# have saved and written, so they must never be made again with later code.
stopifnot(length(dir()) == 0)
source("../../helper-release.R")

x <- as.matrix(mtcars[c("wt", "hp", "qsec", "drat")])
set.seed(1)
noisy <- matrix(rnorm(60 * 5), 60, dimnames = list(NULL, letters[1:5]))
response <- 3 * noisy[, "a"] + rnorm(60)
sparse <- Matrix::Matrix(as.matrix(mtcars[c("vs", "am", "wt")]), sparse = TRUE)

fits <- list(
  formula = subshrink(
    mpg ~ poly(wt, 2) + factor(cyl) + hp + qsec + offset(drat), mtcars,
    weights = gear, keep = ~hp, groups = "terms", k_max = 2, n_lambda = 3, cv = 4, seed = 1
  ),
  matrix = subshrink(noisy, response, k = 1, lambdas = c(10, 15), seed = 1),
  sparse = subshrink(sparse, mtcars$mpg, penalty = "l1", k = 2, lambda = 1, seed = 1),
  path = subshrink_path(x, mtcars$mpg, k_max = 2, lambdas = c(3, 1), seed = 1)
)
results <- list(
  certificate = certify(fits$formula),
  certificates = certify(fits$path, lambda = 1),
  summary = summary(fits$formula),
  stability = stability(fits$matrix, n_subsamples = 6, seed = 1),
  inference = inference(fits$matrix, n_splits = 6, seed = 1)
)

rows <- data.frame(a = rnorm(48), b = rnorm(48), c = rnorm(48), d = rnorm(48), f = gl(3, 1, 48))
rate <- exp(rows$a - rows$b)
rows <- cbind(
  rows, clinic = gl(24, 2), size = runif(48, 1, 3), y = log(rate) + rnorm(48),
  ill = factor(ifelse(runif(48) < rate / (1 + rate), "yes", "no")),
  hits = rbinom(48, 5, rate / (1 + rate)), visits = rnbinom(48, size = 2, mu = 3 * rate),
  cost = rgamma(48, 4) * rate, time = ceiling(8 * rexp(48, rate)), status = rbinom(48, 1, 0.8)
)
tuned <- function(formula, ...) {
  call <- match.call()
  call[[1]] <- quote(subshrink)
  call[c("data", "k_max", "n_lambda", "cv", "seed")] <- list(quote(rows), 3, 3, 3, 1)
  eval(call, globalenv())
}
families <- list(
  constrained = tuned(
    y ~ a * b + c + d, bounds = list(a = c(0, 0.5)), hierarchy = "strong", exclusive = c("c", "d")
  ),
  clustered = tuned(y ~ a + b + c + f, cluster = clinic, keep = ~b),
  binomial = tuned(ill ~ a + b + f, family = "binomial", groups = "terms", keep = ~a),
  trials = tuned(cbind(hits, 5 - hits) ~ a + b + c, family = "binomial"),
  poisson = tuned(visits ~ a + b + c + offset(log(size)), family = "poisson"),
  negative_binomial = tuned(visits ~ a + b + c, family = "negative_binomial"),
  gamma = tuned(cost ~ a + b + c, family = "gamma", penalty = "ridge"),
  cox = tuned(
    survival::Surv(time, status) ~ a + b + c + survival::strata(f), family = "cox", cluster = clinic
  ),
  breslow = tuned(survival::Surv(time, status) ~ a + b + c, family = "cox", ties = "breslow")
)
questions <- list(
  average = average(families$constrained),
  average_binomial = average(families$binomial),
  assessment = assess(families$clustered, cv = 3, seed = 1),
  assessment_cox = assess(families$cox, cv = 3, seed = 1),
  effects = effects(families$clustered, seed = 1),
  alternatives = alternatives(families$constrained, 3),
  substitutes = substitutes(families$poisson),
  summary_cox = summary(families$cox),
  certificate_poisson = certify(families$poisson),
  path_gamma = subshrink_path(cost ~ a + b + c, rows, family = "gamma", k_max = 2, lambdas = 1)
)
answers <- lapply(c(families, questions), answers_of, head(rows))
saveRDS(list(rows = head(rows), answers = answers), "answers.rds")

objects <- c(fits, results, families, questions)
for (name in names(objects)) {
  saveRDS(objects[[name]], paste0(name, ".rds"))
}
saveRDS(file = "predictions.rds", list(
  formula = predict(fits$formula, head(mtcars)),
  matrix = predict(fits$matrix, head(noisy)),
  sparse = predict(fits$sparse, sparse[1:6, ]),
  path = predict(fits$path, head(x), lambda = 1)
))

# Every export and S3 method, with its arguments.
declared <- declared_surface()
surface <- rbind(
  data.frame(name = sort(declared$exports, method = "radix"), class = ""),
  data.frame(name = declared$S3methods[, 1], class = declared$S3methods[, 2])
)
arguments_of <- function(...) paste(names(formals(public_function(...))), collapse = " ")
surface$arguments <- mapply(arguments_of, surface$name, surface$class)
write.csv(surface, "surface.csv", row.names = FALSE, quote = FALSE)
