# Loading the Python core. In the repository, inst/python/pysubshrink is a link to the core's
# source, which `R CMD build` and `R CMD INSTALL` replace with the files.

# What the core needs. The core itself is carried, and is never requested from an index.
python_minimum <- "3.11"
python_requirements <- c(
  "formulaic>=1.1",
  "joblib>=1.4",
  "matplotlib>=3.9",
  "numba>=0.60",
  "numpy>=2.0",
  "pandas>=2.2.2",
  "scikit-learn>=1.6",
  "scipy>=1.13",
  "statsmodels>=0.14.2",
  "threadpoolctl>=3.5",
  "tqdm>=4.66"
)

loaded <- new.env(parent = emptyenv())

.onLoad <- function(libname, pkgname) {
  declared <- if (reticulate::py_available()) reticulate::py_require()$packages
  reticulate::py_require(requests(declared), python_version = paste0(">=", python_minimum))
}

package_names <- function(requirements) sub("[^[:alnum:]._-].*", "", requirements)

# Once Python has started, reticulate drops a whole request if it words one package differently
# from an earlier request, and its own is a bare "numpy". So NumPy is asked for in that way, what is
# `declared` is not asked for again, and check_versions() sees what came of it.
requests <- function(declared = NULL) {
  wanted <- sub("^numpy>=.*", "numpy", python_requirements)
  wanted[!package_names(wanted) %in% package_names(declared)]
}

check_versions <- function(python, version_of = reticulate::import("importlib.metadata")$version) {
  found <- vapply(package_names(python_requirements), function(package) {
    version <- tryCatch(version_of(package), error = function(error) NA_character_)
    sub("^([0-9]+([.][0-9]+)*).*", "\\1", version)
  }, "")
  old <- which(numeric_version(found, strict = FALSE) < sub(".*>=", "", python_requirements))
  if (length(old) > 0) {
    warn(
      "subshrink needs ", toString(python_requirements[old]), ", but Python has ",
      toString(paste(names(found), found)[old]), ". Run this in a shell, then restart R:\n",
      pip_command(shQuote(python))
    )
  }
}

# The module pysubshrink.bridge. The first call starts Python.
core <- function() {
  if (is.null(loaded$bridge)) {
    folder <- carried_core()
    python <- start_python()
    check_versions(python)
    import_carried(folder, python)
    loaded$bridge <- reticulate::import("pysubshrink.bridge", convert = TRUE)
  }
  loaded$bridge
}

# Whether examples, tests and the vignette can fit models. A check on CRAN must download nothing,
# so unless a person or NOT_CRAN says otherwise, only a Python that was named is tried.
can_fit <- function() {
  may_download <- interactive() || isTRUE(as.logical(Sys.getenv("NOT_CRAN")))
  named <- !Sys.getenv("RETICULATE_PYTHON") %in% c("", "managed")
  (may_download || named) &&
    tryCatch(!is.null(core()), subshrink_setup_error = function(error) FALSE)
}

carried_core <- function() {
  file <- system.file("python", "pysubshrink", "__init__.py", package = "subshrink")
  if (!nzchar(file)) {
    cannot_load(
      "It was installed from a copy of the repository that has no symbolic links.",
      "Clone with `git clone -c core.symlinks=true`, and in that clone run:",
      "  R CMD INSTALL rpackage"
    )
  }
  dirname(file)
}

# Returns the path of the interpreter.
start_python <- function() {
  another_python <- c(
    sprintf("Make an environment with Python %s or later in a shell:", python_minimum),
    "  python3 -m venv ~/subshrink-python",
    pip_command("~/subshrink-python/bin/python"),
    "Then restart R and, before the first fit, run:",
    '  Sys.setenv(RETICULATE_PYTHON = "~/subshrink-python/bin/python")'
  )
  config <- tryCatch(reticulate::py_config(), error = function(error) {
    cannot_load(paste("Python did not start:", conditionMessage(error)), another_python)
  })
  if (config$version < python_minimum) {
    cannot_load(sprintf("%s is Python %s.", config$python, config$version), another_python)
  }
  config$python
}

# The folder goes first on Python's path for this import alone. That is enough to hide any other
# pysubshrink, because submodules are looked up in the package that is already imported.
import_carried <- function(folder, python) {
  package <- reticulate::import_from_path("pysubshrink", dirname(folder))
  origin <- dirname(package$`__file__`)
  if (normalizePath(origin) != normalizePath(folder)) {
    cannot_load(
      sprintf("Another copy is already imported, from %s.", origin),
      "Restart R, and fit a model before any Python code imports pysubshrink."
    )
  }
  tryCatch(
    for (module in c("pysubshrink.model", "pysubshrink.bridge")) reticulate::import(module),
    error = function(error) {
      cannot_load(
        strsplit(conditionMessage(error), "\n", fixed = TRUE)[[1]][1],
        "Run this in a shell, then restart R:",
        pip_command(shQuote(python))
      )
    }
  )
}

pip_command <- function(python) {
  paste(" ", python, "-m pip install", paste(shQuote(python_requirements), collapse = " "))
}

cannot_load <- function(...) {
  lines <- c("subshrink cannot load its Python core.", ...)
  stop(errorCondition(paste(lines, collapse = "\n"), class = "subshrink_setup_error"))
}
