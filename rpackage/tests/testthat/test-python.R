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
  # R reads its own files.
  file_readers <- grepl("^(charset-normalizer|openpyxl|pyarrow)\\b", project$dependencies)
  expect_identical(python_requirements, project$dependencies[!file_readers])
  expect_identical(paste0(">=", python_minimum), project$`requires-python`)
  expect_identical(
    reticulate::import("pysubshrink")$`__version__`, format(packageVersion("subshrink"))
  )
})

test_that("a request never rewords a package that a started Python was asked for", {
  expect_true("numpy" %in% requests())
  left <- requests(c("numpy", "pandas[excel]>=2", "scipy==1.15"))
  expect_setequal(setdiff(requests(), left), c("numpy", "pandas>=2.2.2", "scipy>=1.14"))
})

test_that("a package that is too old is named after loading", {
  versions <- function(package) switch(package, numpy = "1.26.4rc1", tqdm = stop("none"), "99.0")
  expect_warning(check_versions("python", versions), "numpy>=2.0, but Python has numpy 1.26.4. ")
  python <- working_python()
  expect_silent(check_versions(python))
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
  expect_identical(normalizePath(dirname(dirname(output))), normalizePath(runnable_core()))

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

test_that("the remedies for Windows have its launcher, paths and quotes", {
  withr::local_envvar(USERPROFILE = r"(C:\Users\Jo Doe)")
  lines <- another_python(platform("windows"))
  expect_identical(lines[2], r"(  py -3 -m venv "C:\Users\Jo Doe\subshrink-python")")
  pip <- r"("C:\Users\Jo Doe\subshrink-python\Scripts\python.exe" -m pip install "formulaic>=1.1" )"
  expect_match(lines[3], pip, fixed = TRUE)
  expect_identical(
    str2lang(lines[5])$RETICULATE_PYTHON, r"(C:\Users\Jo Doe/subshrink-python/Scripts/python.exe)"
  )
})

test_that("a check on CRAN starts no Python that it would have to download", {
  output <- in_new_r(cat(subshrink:::can_fit(), reticulate::py_available()),
    `_R_CHECK_PACKAGE_NAME_` = "subshrink", NOT_CRAN = NA, RETICULATE_PYTHON = NA
  )
  expect_identical(output, "FALSE FALSE")
})

test_that("a check that limits the cores gets two of a larger machine", {
  python <- working_python()
  output <- in_new_r(
    {
      reticulate::py_run_string("import os; os.cpu_count = lambda: 8")
      reticulate::py_run_string("os.sched_getaffinity = lambda pid: set(range(8))")
      reticulate::py_run_string("import scipy.linalg, threadpoolctl as t; t.threadpool_limits(8)")
      invisible(subshrink:::core())
      blas <- sapply(reticulate::import("threadpoolctl")$threadpool_info(), `[[`, "num_threads")
      cat(reticulate::import("joblib")$effective_n_jobs(-1L), blas, sep = "\n")
    },
    RETICULATE_PYTHON = python, `_R_CHECK_LIMIT_CORES_` = "TRUE"
  )
  expect_identical(setdiff(output, c("1", "2")), character())
  expect_gt(length(output), 1)
})

test_that("the cache has one copy of each core, mends it, and drops those long unused", {
  cache <- withr::local_tempdir()
  source <- withr::local_tempdir()
  writeLines("one", file.path(source, "__init__.py"))
  first <- cached_copy(source, cache)
  file.create(compiled <- file.path(first, "kernel.nbc"))
  writeLines("damaged", file.path(first, "__init__.py"))
  expect_identical(cached_copy(source, cache), first)
  expect_identical(readLines(file.path(first, "__init__.py")), "one")

  writeLines("two", file.path(source, "__init__.py"))
  second <- cached_copy(source, cache)
  expect_identical(readLines(file.path(second, "__init__.py")), "two")
  expect_true(file.exists(compiled))

  dir.create(other <- file.path(cache, "notes"))
  Sys.setFileTime(c(dirname(c(first, second)), other), Sys.time() - 31 * 86400)
  cached_copy(source, cache)
  expect_identical(dir.exists(c(first, second, other)), c(FALSE, TRUE, TRUE))
})

test_that("the cache is R's own, but temporary in a check or where it cannot be written", {
  withr::local_envvar(R_USER_CACHE_DIR = NA, `_R_CHECK_PACKAGE_NAME_` = "subshrink")
  expect_identical(dirname(cache_folder()), tempdir())
  withr::local_envvar(R_USER_CACHE_DIR = withr::local_tempdir())
  expect_identical(cache_folder(), tools::R_user_dir("subshrink", "cache"))
  withr::local_envvar(R_USER_CACHE_DIR = withr::local_tempfile(lines = "not a folder"))
  expect_identical(dirname(cache_folder()), tempdir())
})
