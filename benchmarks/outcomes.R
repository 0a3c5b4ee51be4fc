# cv.glmnet for classes (grouped) and for several responses. Its arguments are a folder that holds
# x.csv, y.csv and new.csv, the family and a seed. It writes the predictions for the new rows to
# predictions.csv there, and prints CPU seconds and the number of columns in the model.

suppressMessages(library(glmnet))

job <- commandArgs(trailingOnly = TRUE)
read <- function(name) as.matrix(utils::read.csv(file.path(job[1], name), header = FALSE))
x <- read("x.csv")
y <- if (job[2] == "multinomial") factor(read("y.csv")) else read("y.csv")
invisible(cv.glmnet(x[, 1:2], seq_len(nrow(x)))) # loads what a first call needs
set.seed(as.integer(job[3]))
seconds <- system.time(suppressWarnings(
  fit <- cv.glmnet(x, y, family = job[2], type.multinomial = "grouped")
))
means <- predict(fit, read("new.csv"), s = "lambda.min", type = "response")[, , 1]
utils::write.csv(means, file.path(job[1], "predictions.csv"), row.names = FALSE)
cat(sum(seconds[1:2]), sum(coef(fit, s = "lambda.min")[[1]][-1] != 0), "\n")
