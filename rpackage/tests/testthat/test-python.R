# Finding and loading the Python core. Python starts once per process, so most tests use a new R.

working_python <- function() {
  core()
  reticulate::py_exe()
}

# What a new R process prints when it attaches the installed package and runs `code`.
in_new_r <- function(code, ...) {
  installed <- find.package("subshrink")
  skip_if_not(dir.exists(file.path(installed, "Meta")), "needs the package to be installed")
  script <- withr::local_tempfile(fileext = ".R")
  attach <- bquote(library(subshrink, lib.loc = .(dirname(installed))))
  writeLines(c(deparse(attach), deparse(substitute(code))), script)
  withr::local_envvar(R_TESTS = NA, PYTHONPATH = NA, VIRTUAL_ENV = NA)
  withr::local_envvar(c(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep), ...))
  system2(file.path(R.home("bin"), "Rscript"), shQuote(script), stdout = TRUE, stderr = TRUE)
}

test_that("the requirements are those of the Python project", {
  core()
  text <- paste(readLines(test_path("python-project.toml"), encoding = "UTF-8"), collapse = "\n")
  project <- reticulate::import("tomllib")$loads(text)$project
  file_readers <- grepl("^(openpyxl|pyarrow)\\b", project$dependencies) # R reads its own files
  expect_identical(python_requirements, project$dependencies[!file_readers])
  expect_identical(paste0(">=", python_minimum), project$`requires-python`)
  expect_identical(
    reticulate::import("pysubshrink")$`__version__`, format(packageVersion("subshrink"))
  )
})

test_that("a request never rewords a package that a started Python was asked for", {
  expect_true("numpy" %in% requests())
  left <- requests(c("numpy", "pandas[excel]>=2", "scipy==1.15"))
  expect_setequal(setdiff(requests(), left), c("numpy", "pandas>=2.2.2", "scipy>=1.13"))
})

test_that("a package that is too old is named after loading", {
  versions <- function(package) switch(package, numpy = "1.26.4rc1", tqdm = stop("none"), "99.0")
  expect_warning(check_versions("python", versions), "numpy>=2.0, but Python has numpy 1.26.4. ")
  expect_silent(check_versions(working_python()))
})

test_that("attaching declares the requirements, but not the core, and starts no Python", {
  output <- in_new_r(writeLines(c(reticulate::py_available(), reticulate::py_require()$packages)))
  expect_identical(output[1], "FALSE")
  expect_identical(setdiff(requests(), output), character())
  expect_false(any(grepl("subshrink", output)))
})

test_that("the carried core hides another pysubshrink, unless that one is already imported", {
  python <- working_python()
  other <- withr::local_tempdir()
  dir.create(file.path(other, "pysubshrink"))
  file.create(file.path(other, "pysubshrink", "__init__.py"))

  output <- in_new_r(cat(subshrink:::core()$`__file__`),
    RETICULATE_PYTHON = python, PYTHONPATH = other
  )
  expect_identical(normalizePath(dirname(dirname(output))), normalizePath(carried_core()))

  output <- in_new_r(try(list(reticulate::import("pysubshrink"), subshrink(mpg ~ ., mtcars))),
    RETICULATE_PYTHON = python, PYTHONPATH = other
  )
  expect_match(output, paste0("already imported.*", basename(other)), all = FALSE)
})

test_that("a Python that lacks the requirements is honoured, and the message has its pip command", {
  skip_on_os("windows")
  bare <- withr::local_tempdir()
  system2(working_python(), c("-m venv --without-pip", shQuote(bare)))
  output <- in_new_r(try(subshrink(mpg ~ ., mtcars)),
    RETICULATE_PYTHON = file.path(bare, "bin", "python")
  )
  expect_match(output, "No module named", all = FALSE)
  expect_match(output, paste0(basename(bare), "/bin/python' -m pip install 'formul"), all = FALSE)
})

test_that("a Python that does not exist gets the commands that make one", {
  output <- in_new_r(try(subshrink(mpg ~ ., mtcars)), RETICULATE_PYTHON = tempfile())
  expect_match(output, "python3 -m venv", all = FALSE)
})
