skip_if_not_installed("knitr")

x <- as.matrix(mtcars[c("wt", "hp", "qsec")])
colnames(x)[1:2] <- c("<b>$a|b_\\[1]", "hp")
fit <- subshrink(x, mtcars$mpg, keep = "qsec", k = 2, lambda = 1, seed = 1)
knitted <- function(result, chunk = "```{r, echo = FALSE}\nresult\n```") {
  knitr::knit(text = chunk, quiet = TRUE, envir = environment())
}

test_that("a fit is a table in each format, and its names stay text", {
  markdown <- knitted(fit)
  expect_match(markdown, "| &#60;b&#62;&#36;a&#124;b&#95;&#92;&#91;1&#93; | -", fixed = TRUE)
  expect_match(markdown, "3 of 3 columns selected")
  html <- knitted(fit, "<!--begin.rcode echo = FALSE\nresult\nend.rcode-->")
  expect_match(html, "<td style=\"text-align: left\">&#60;b&#62;", fixed = TRUE)
  expect_match(html_result(fit), "<td style=\"text-align: left\">&#60;b&#62;", fixed = TRUE)
  latex <- knitted(fit, "<<echo = FALSE>>=\nresult\n@")
  expect_match(latex, "\\textgreater{}\\$a\\textbar{}b\\_\\textbackslash{}{[}1{]} &", fixed = TRUE)
  expect_match(knitted(fit, "```{r}\nprint(result)\n```"), "## Nonzero coefficients:")
})

test_that("every result is a table, with all the words that it prints", {
  results <- list(
    summary(fit), certify(fit), alternatives(fit, 2), substitutes(fit), effects(fit, seed = 1),
    assess(fit, cv = 2, seed = 1), average(fit), released_object("certificates"),
    released_object("stability"), released_object("inference"), released_object("summary")
  )
  words <- function(text) unlist(regmatches(text, gregexpr("[A-Za-z]+", text)))
  for (result in results) {
    text <- knitted(result)
    expect_match(text, "\n\\| [-:]{4} \\|")
    expect_no_match(text, "<b>", fixed = TRUE)
    expect_equal(setdiff(words(capture.output(print(result))), words(text)), character())
  }
})
