#' Fit a Sparse Regression Model with Shrinkage
#'
#' Finds a model of numbers, counts, classes, grades or survival with at most \code{k} columns,
#' whose coefficients are shrunk by a penalty of weight \code{lambda}. Whichever of the two is not
#' given is tuned, by default by 10-fold cross-validation.
#'
#' The coefficients minimise
#' \deqn{\frac{1}{2}\|y - X\beta\|^2 + \lambda P(\beta)}{RSS / 2 + lambda * P(beta)}
#' among those with at most \eqn{k} nonzero values. By default the columns are centred and scaled to
#' unit norm. \code{lambda} and the objective are on that scale, and the coefficients are in the
#' data's own units. With \code{penalty = "l1"} and no limit on \code{k}, the fit is the lasso of
#' \pkg{glmnet} at \code{lambda / sqrt(n)}.
#'
#' The search is a heuristic: the coefficients are exact for the chosen columns, but a better set of
#' columns may exist. \code{\link{certify}} finds out.
#'
#' @section Families:
#' For other families, half the deviance takes the place of RSS / 2, and held-out rows are scored by
#' their deviance. For survival, that term is minus the log partial likelihood.
#' \describe{
#' \item{\code{"binomial"}}{logit link. The response has two values, as numbers, logicals, a factor
#'   or text, and the later one is the event. Or it is \code{cbind(successes, failures)}: as in
#'   \code{glm}, and unlike in \pkg{glmnet}, the first column counts the event.}
#' \item{\code{"poisson"}, \code{"negative_binomial"}}{log link, for counts. Give the log of the
#'   exposure as an offset. theta is estimated, unless the family is
#'   \code{MASS::negative.binomial(theta)}.}
#' \item{\code{"gamma"}}{log link, for positive amounts.}
#' \item{\code{"tweedie"}}{log link, for amounts that may be exactly 0. See \code{power}.}
#' \item{\code{"cox"}}{the response is \code{Surv(time, status)}, or those two columns with a status
#'   of 0/1, 1/2 or logicals. There is never an intercept, and factors are coded as in
#'   \code{coxph}. A formula may add \code{strata()} terms, whose variables \code{.} leaves out.
#'   \code{cluster()}, \code{tt()} and penalised terms are refused. For late entry or columns that
#'   change in time, give \code{Surv(start, stop, status)} or those three columns, and name the
#'   subjects with \code{cluster}.}
#' \item{\code{"fine_gray"}}{the cumulative incidence of the cause \code{event}, where others
#'   compete. The response is \code{Surv(time, cause)}, or those two columns. Censoring is a
#'   factor's first level, or the code 0. Strata and ties are as for \code{"cox"}.}
#' \item{\code{"ordinal"}}{proportional odds, with the signs of \code{MASS::polr}. The grades are
#'   numbers, or a factor with the lowest level first. Text is refused, and so is an unordered
#'   factor whose levels are just in alphabetical order. \code{thresholds} replace the intercept.}
#' \item{\code{"multinomial"}}{classes with no order. A column has a coefficient for each class.
#'   These sum to 0, so no class is the reference: subtract the first class's to get those of
#'   \code{nnet::multinom}.}
#' \item{\code{"mgaussian"}}{least squares for several responses, as \code{cbind(a, b)}. Their
#'   squared errors are added up as they are, so rescale them to make them count alike.}
#' }
#' In the last two, a column enters for all classes or responses, and counts once in \code{k}.
#' \code{"l2"} and \code{"ridge"} use the Frobenius norm of the coefficients, and \code{"l1"} the
#' sum of their rows' norms. Bounds and offsets are refused.
#'
#' If some columns predict rows perfectly and nothing shrinks them, a warning names them, and their
#' coefficients are finite but mean nothing. \code{method = "dfo"} and \code{select = "theory"} are
#' for \code{"gaussian"} only.
#'
#' @section Constraints:
#' \code{bounds}, \code{hierarchy} and \code{exclusive} hold in the search itself: in every cell,
#' fold, resample, alternative and average, and \code{\link{certify}} proves the constrained
#' optimum. Their names are those of terms or columns, as in \code{keep}. A contradiction is an
#' error. \code{summary} marks a coefficient that is at its bound.
#'
#' With a formula, a column's parents are its nearest lower-order columns in the model. Those of
#' \code{a:b} and \code{I(a * b)} are \code{a} and \code{b}; that of \code{I(x^2)} is \code{x}; and
#' those of \code{a:b:c} are the two-way terms. Each degree of \code{poly()} needs the one below. A
#' level of a factor or a column of a spline is the parent of its own interactions, unless
#' \code{groups = "terms"} makes whole terms enter together. A parent counts in \code{k} and is
#' listed as selected, even if a bound or the penalty holds its coefficient at 0.
#'
#' @section Gaps and levels:
#' With \code{missing = "impute"}, a gap in a number gets the median of the training rows, before
#' any transform. A number with gaps also brings the candidate \code{x[missing]}, which is 1 in the
#' rows that were filled. These come last among the columns, and each joins the group of its number.
#' A logical gets its commoner value, and such a column too. A gap in text or in a factor is the
#' level \code{missing}, and an ordered factor with gaps loses its order. A term that sees to its
#' own gaps, with \code{is.na} or \code{addNA}, still gets them. Rows that lack the response,
#' weight, offset, stratum or cluster are left out.
#'
#' New rows are filled with the same values, also in columns that had no gap. A gap in text that had
#' none gets the commonest level. Standard errors treat the fills as known, and so are too small.
#'
#' A factor's reference level has no column, so it cannot be selected. \code{levels = "common"}
#' makes the commonest level the reference, and \code{levels = "all"} gives every level a column.
#' Both apply to ordered factors too, but not to a factor that has been given contrasts. Under
#' \code{"all"}, a factor in a term that \code{keep} names still has its first level as reference.
#'
#' @section Messy data:
#' These are errors: columns that share a name; a text column or factor under \code{.} that looks
#' like an identifier, with 20 or more different values that number 90\% of the rows, or half the
#' rows and 1,000; and a formula whose model matrix would take more than a fifth of the machine's
#' memory.
#'
#' If missing values remove over a quarter of the rows, and 10 or more, a warning names the columns
#' responsible. As in \code{\link{lm}}, a column taken out by \code{. - name} still removes the rows
#' where it is missing, so take it out of the data instead.
#'
#' Whatever \code{is.na()} is true of is missing, such as a user-missing value from SPSS, and an
#' \code{integer64} counts as its value.
#'
#' These are warnings: numbers with stray text such as \code{"?"}; levels that differ only in case,
#' width, outer spaces or a final stop; a power outside \code{I()}; a column under \code{.} that is
#' the response; and a term such as \code{rank(x)} that new rows cannot repeat. Write
#' \code{factor(x)} to say that the levels are meant. A random effect such as \code{(1 | g)} is an
#' error.
#'
#' @param x a numeric matrix or data frame of candidate columns, without a constant. A sparse matrix
#'   from \pkg{Matrix} is never made dense.
#' @param y the response. Rows where it is missing are left out.
#' @param family \code{"gaussian"}, or one of those under Families. The matching object or function
#'   will do too, such as \code{binomial} or \code{Gamma(link = "log")}, and a Tweedie object
#'   brings its power. Other links and the quasi families are refused.
#' @param power for \code{"tweedie"}, the power of the mean to which the variance is proportional:
#'   between 1 and 2, and by default 1.5.
#' @param event for \code{"fine_gray"}, the cause to model, as its label or its code.
#' @param ties for survival, the rule for tied times: \code{"efron"}, the default, or
#'   \code{"breslow"}.
#' @param strata for survival, a label for each row. Each label gets a baseline hazard of its
#'   own. With a formula it is looked up in \code{data}.
#' @param cluster a label for each row, such as its clinic or subject. Rows that share one are not
#'   independent: they stay together in every fold and split, and standard errors allow for them.
#'   With a formula it is looked up in \code{data}, and \code{.} leaves that column out. A fit needs
#'   4 clusters or more, and \code{\link{inference}} needs 10.
#' @param formula,data,subset,na.action,contrasts as in \code{\link{lm}}. \code{y ~ .} may stand for
#'   thousands of columns. \code{data} may be multiple imputations, as a \code{mids} or a list of
#'   data frames. One subset is then chosen for all of them, and \code{effects} and \code{refit}
#'   pool by Rubin's rules.
#' @param missing \code{"drop"} leaves out rows with a gap in a predictor, and \code{"impute"} fills
#'   the gaps. See Gaps and levels.
#' @param levels with a formula, a factor's reference level: its \code{"first"} or its most
#'   \code{"common"}. With \code{"all"} there is none, and every level can be selected.
#' @param ... with a formula, any option of the default method. Options are given by their full
#'   names.
#' @param weights how many times each row counts: 0 or more, and not necessarily whole. With a
#'   formula they are looked up in \code{data}, as in \code{\link{lm}}. Unlike there, their scale
#'   matters: the number of observations is their sum. A row stays in one fold.
#' @param weight_type what the weights mean for standard errors, tests and criteria:
#'   \code{"frequency"}, counts of repeated rows; or \code{"sampling"}, survey weights, which are
#'   scaled to add up to the effective number of rows. By default whole weights are taken for
#'   counts, with a warning where that decides a standard error.
#' @param keep what is always in the model, unshrunk and outside \code{k}: the names of terms or of
#'   columns, a one-sided formula such as \code{~ age + sex}, or the positions of columns.
#' @param groups columns that enter or leave together and count once in \code{k}. \code{"terms"}
#'   makes a group of each term of the formula, such as a factor or a spline. Otherwise give a label
#'   for each column but the intercept, in order or named. With \code{penalty = "l1"}, some columns
#'   of a selected group may be zero.
#' @param bounds limits on the coefficients in the data's own units: \code{c(0, Inf)} for every
#'   column, kept ones too, or \code{list(dose = c(0, Inf))} by name. The intercept is free. They
#'   must allow 0 unless the column is kept.
#' @param hierarchy \code{"strong"} lets an interaction or a power enter only with all its parents,
#'   and \code{"weak"} with at least one. Without a formula, list the parents:
#'   \code{list(ab = c("a", "b"))} is strong, and \code{list("weak", list(ab = c("a", "b")))} weak.
#' @param exclusive sets of rivals, such as \code{list(c("cm", "inches"), c("kg", "lb"))}. At most
#'   one from each set is in the model. A term with several columns is one rival, and so is a vector
#'   inside a set that is a list.
#' @param offset a known part of the prediction, one value for each row. A formula may also hold
#'   \code{offset()} terms.
#' @param penalty \code{"l2"}, the Euclidean norm of the coefficients (not squared); \code{"l1"},
#'   the sum of their absolute values; \code{"ridge"}, the sum of their squares; or \code{"none"},
#'   which gives best subset selection.
#' @param k the most columns that the model may use. Without \code{groups}, each column of the model
#'   matrix counts, so a factor may be selected in part.
#' @param lambda the weight of the penalty.
#' @param k_max the largest \code{k} to try. By default it starts at 15 and grows while a larger
#'   \code{k} does clearly better.
#' @param lambdas,n_lambda the values of \code{lambda} to try, or the length of a geometric
#'   grid, as in \code{\link{subshrink_path}}. The default grid goes on down to 0, and for folds is
#'   short.
#' @param select how to tune: \code{"cv"}, by the error on held-out rows; \code{"bic"} or
#'   \code{"ebic"}, by BIC or extended BIC; or \code{"theory"}, by the rule in the reference.
#' @param cv the number of random folds.
#' @param repeats how often the random folds are drawn. By default small data get more than one
#'   draw, which steadies the choice.
#' @param foldid a fold label for each row of the data, counting rows that are left out. To keep
#'   related rows together, use \code{cluster}.
#' @param rule \code{"min"} takes the least error. \code{"1se"} takes the smallest \code{k} within
#'   one standard error of it.
#' @param validation held-out rows to tune on in place of folds: a data frame with a formula, and
#'   otherwise \code{list(x = , y = )}, with \code{offset} and \code{strata} too if the model has
#'   them. The rows are weighted if the list has \code{weights}, or the data frame has the columns
#'   that \code{weights} names. Rows with a level that the training rows lack are left out, with a
#'   warning.
#' @param sigma the standard deviation of the noise, for \code{"bic"}, \code{"ebic"} and
#'   \code{"theory"}. By default it is estimated.
#' @param intercept whether to fit an intercept. It is never shrunk and does not count in \code{k}.
#' @param standardize whether to scale the columns to unit Euclidean norm.
#' @param min_count the fewest rows that a selectable indicator needs. A column with two values,
#'   the rarer of which is in fewer rows, is left out, in each fold and resample too. Kept columns
#'   are exempt, and a row counts as its weight, but at least once. When \code{k} is tuned the
#'   default is 5, or a hundredth of the rows if that is less. When \code{k} is given it is 1.
#' @param method the search: \code{"swap"}, or \code{"dfo"} for the discrete first-order method of
#'   the reference.
#' @param effort a higher value searches longer.
#' @param seed a whole number that fixes the folds and the search. By default it is drawn from R's
#'   generator, so \code{\link{set.seed}} governs both.
#' @param n_jobs the number of threads for the folds, by default one for each core. The answer does
#'   not depend on it.
#' @param progress whether to show a progress bar. By default long work shows one in an interactive
#'   session.
#' @returns A list of class \code{"subshrink"}, with \link[=predict.subshrink]{the usual methods}.
#'   It is plain R data and includes the training rows. After \code{\link{saveRDS}}, it prints and
#'   predicts in a session with no Python. Its components include:
#'   \describe{
#'   \item{coefficients}{a named vector over every column, with \code{(Intercept)} first. For
#'     \code{"multinomial"} and \code{"mgaussian"}, a matrix with a column for each class or
#'     response.}
#'   \item{thresholds}{for \code{"ordinal"}, those between the grades, as \code{zeta} in
#'     \code{MASS::polr}.}
#'   \item{selected}{the names of the selected columns, the kept ones included.}
#'   \item{k, lambda, penalty}{as given or tuned.}
#'   \item{min_count, indicator_rows}{the limit that was used, and the rows with the rarer value of
#'     each selected indicator.}
#'   \item{objective, deviance, r.squared}{the minimised value, the residual sum of squares and
#'     \eqn{R^2}. For other families, the deviance and the share of it that is explained.}
#'   \item{tuning}{a data frame of \code{k}, \code{lambda}, \code{error} and \code{se}, or
#'     \code{NULL} if nothing was tuned.}
#'   \item{filled}{with \code{missing = "impute"}, the \code{counts} of cells that were filled in
#'     each variable, and the positions of the \code{columns} that are made from it.}
#'   \item{family}{the family's name.}
#'   \item{likelihood}{\code{NULL} for \code{"gaussian"}. Otherwise a list that has \code{loglik},
#'     \code{null_deviance}, \code{dispersion} (1 / theta for the negative binomial), \code{event}
#'     (the class that is modelled), \code{converged}, \code{diverging} (the columns that separate
#'     the rows) and Cox's \code{baseline}.}
#'   \item{plan}{how the fit was searched for and tuned, which intervals and inference repeat.}
#'   \item{seed}{the seed that was used.}
#'   \item{wording, role_names}{the text that \code{print} and \code{summary} show, and the names
#'     that it gives the response, weights, offset and strata.}
#'   \item{format_version}{the version of the list's layout. Every method reads the layouts of
#'     earlier releases, and refuses a newer one.}
#'   }
#' @references Mazumder, R., Radchenko, P. and Dedieu, A. (2023). Subset selection with shrinkage:
#'   sparse linear modeling when the SNR is low. \emph{Operations Research}, 71(1), 129--147.
#' @seealso \code{\link{subshrink_path}}, \code{\link{plot.subshrink}},
#'   \code{\link{at}}, \code{\link{term_table}}, \code{\link{refit.subshrink}},
#'   \code{\link{tidy.subshrink}}, \code{\link{stability}}, \code{\link{inference}},
#'   \code{\link{alternatives}}, \code{\link{predict_survival}}, and \link{subshrink-package} for
#'   the choice of Python.
#' @keywords regression
#' @examplesIf subshrink:::can_fit()
#' set.seed(1)
#' fit <- subshrink(mpg ~ ., mtcars)
#' summary(fit)
#'
#' # The best subset of three columns
#' subshrink(Fertility ~ ., swiss, penalty = "none", k = 3)
#'
#' # Whole factors, with one variable always in
#' subshrink(mpg ~ wt + hp + factor(cyl) + factor(gear), mtcars, keep = ~wt, groups = "terms")
#'
#' # Interactions only with their main effects, and no gain from weight
#' subshrink(mpg ~ (wt + hp + qsec)^2, mtcars, k = 3, hierarchy = "strong",
#'           bounds = list(wt = c(-Inf, 0)))
#'
#' # Logistic regression
#' subshrink(case ~ age + parity + induced + spontaneous, infert, family = binomial, k = 2)
#'
#' # Three classes
#' subshrink(Species ~ ., iris, family = "multinomial", k = 2, lambda = 0.1)
#'
#' # A matrix with more columns than rows, and folds of your own
#' x <- matrix(rnorm(50 * 200), 50)
#' y <- 2 * x[, 1] - 2 * x[, 2] + rnorm(50)
#' subshrink(x, y, penalty = "l1", foldid = rep(1:5, 10), rule = "1se")
#' @export
subshrink <- function(x, ...) {
  UseMethod("subshrink", if ("formula" %in% ...names()) y ~ . else x)
}

#' @rdname subshrink
#' @export
subshrink.formula <- function(formula, data, ..., subset, weights,
                              na.action, # nolint: object_name_linter.
                              contrasts = NULL, offset, strata, cluster, levels = "first") {
  options <- formula_options(subshrink.default)
  fit <- fit_formula(
    subshrink.default, options, formula, if (!missing(data)) data,
    subset = if (!missing(subset)) substitute(subset),
    weights = if (!missing(weights)) substitute(weights),
    na_action = if (missing(na.action)) getOption("na.action") else na.action,
    contrasts = contrasts,
    offset = if (!missing(offset)) substitute(offset),
    strata = if (!missing(strata)) substitute(strata),
    cluster = if (!missing(cluster)) substitute(cluster),
    levels = levels
  )
  fit$call <- generic_call(match.call(), "subshrink")
  fit
}

#' @rdname subshrink
#' @export
subshrink.default <- function(x, y, ..., penalty = "l2", k = NULL, lambda = NULL, k_max = NULL,
                              lambdas = NULL, n_lambda = NULL, select = "cv", cv = 10,
                              foldid = NULL, rule = "min", validation = NULL, sigma = NULL,
                              intercept = TRUE, standardize = TRUE, weights = NULL, offset = NULL,
                              keep = NULL, groups = NULL, method = "swap", effort = 1,
                              seed = NULL, n_jobs = NULL, progress = NULL, family = "gaussian",
                              ties = NULL, strata = NULL, repeats = NULL, min_count = NULL,
                              cluster = NULL, bounds = NULL, hierarchy = NULL, exclusive = NULL,
                              weight_type = NULL, missing = "drop", power = NULL, event = NULL) {
  refuse_dots(...)
  training <- new_training(
    x, y, weights, offset, keep, groups, penalty, intercept, standardize, family, ties, strata,
    min_count, cluster, bounds, hierarchy, exclusive, weight_type, missing, power, event
  )
  if (length(lambda) > 1) {
    fail("lambda must be a single value. To tune over several, give them as lambdas.")
  }
  if (length(cv) > 1) {
    fail("cv is the number of folds. Give a fold label for each row as foldid.")
  }
  options <- c(
    scalars(k = k, k_max = k_max, select = select, cv = cv, rule = rule, sigma = sigma),
    list(lam = scalars(lambda = lambda)$lambda, validation = held_out(validation, training)),
    scalars(repeats = repeats),
    grid_options(lambdas, n_lambda),
    search_options(method, effort, seed, n_jobs, progress)
  )
  if (!is.numeric(cv)) {
    fail("cv must be a number of folds, not ", describe(cv), ".")
  }
  if (!is.null(foldid)) {
    if (!identical(options$select, "cv") || !is.null(validation)) {
      fail("foldid is for cross-validation. Leave it out, or leave out select and validation.")
    }
    options$cv <- fold_codes(foldid, training)
    if (!missing(cv) && cv != max(options$cv)) {
      fail("foldid makes ", max(options$cv), " folds, but cv is ", cv, ". Give only one of them.")
    }
  }
  training$seed <- options$seed
  training$settings <- options[c("lams", "n_lambda", "method", "effort", "seed")]
  training$call <- generic_call(match.call(), "subshrink")
  estimates <- call_core("fit", training, options)
  new_fit(training, estimates, tuning_table(estimates$tuning), estimates$tuned_by)
}

# A call that update() can run again. A formula in it would hold on to its environment.
generic_call <- function(call, name) {
  call[[1]] <- as.name(name)
  for (name in c("formula", "keep", "exclusive")) {
    if (inherits(call[[name]], "formula")) {
      attributes(call[[name]]) <- NULL
    }
  }
  call
}

new_fit <- function(training, estimates, tuning = NULL, tuned_by = NULL, proof = NULL) {
  support <- as.integer(estimates$support) + 1L
  model <- new_model(training, support, estimates$coefficients, estimates$intercept)
  selected <- colnames(training$x)[support]
  eta <- training_predictor(training, model)
  mean <- inverse_link(training, model$thresholds)
  fitted <- suppressWarnings(mean(eta)) # predict() warns of extreme risks
  martingale <- estimates[["residuals"]]
  results <- list(
    coefficients = every_coefficient(model, training),
    thresholds = model$thresholds,
    selected = selected,
    support = support,
    standardized = shaped(estimates$standardized, training, selected),
    indicator_rows = named_indicators(estimates$indicator_rows, selected),
    n_too_rare = estimates$n_too_rare,
    k = estimates$k,
    lambda = estimates$lam,
    objective = estimates$objective,
    linear.predictors = eta,
    fitted.values = fitted,
    residuals = with_row_names(
      if (is.null(martingale)) outcome_of(training) - fitted else martingale, eta, training
    ),
    likelihood = named_likelihood(estimates[["likelihood"]], training),
    deviance = estimates$ssr,
    r.squared = estimates$rsquared,
    tuning = tuning,
    tuned_by = tuned_by,
    plan = estimates[["plan"]],
    proof = proof,
    wording = estimates$wording
  )
  training$min_count <- estimates$min_count # proofs and resamples keep to what the fit used
  with_mean_rows(structure(c(results, training), class = "subshrink"))
}

# The rows with the rarer value of each selected column that has just two.
named_indicators <- function(rows, selected) stats::setNames(rows, selected)[!is.na(rows)]

# The core knows columns, classes and strata by their numbers.
named_likelihood <- function(facts, training) {
  if (!is.null(facts)) {
    facts$diverging <- colnames(training$x)[facts$diverging + 1L]
    facts["event"] <- list(if (!is.null(facts$event)) as.character(training$classes[2]))
    if (!is.null(training$strata)) {
      names(facts$baseline) <- levels(training$strata)
    }
  }
  facts
}

tuning_table <- function(cells) {
  if (!is.null(cells)) {
    se <- replace(cells$se, is.nan(cells$se), NA)
    data.frame(k = as.integer(cells$k), lambda = cells$lam, error = cells$error, se = se)
  }
}
