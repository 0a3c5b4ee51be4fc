printed <- function(x) gsub("\\s+", " ", paste(utils::capture.output(print(x)), collapse = " "))
