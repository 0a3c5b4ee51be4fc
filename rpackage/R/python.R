# Starting Python and loading the core. python-files.R says where its files are.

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
  "scipy>=1.14",
  "statsmodels>=0.14.2",
  "threadpoolctl>=3.5",
  "tqdm>=4.66"
)

loaded <- new.env(parent = emptyenv())

declare_requirements <- function() {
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
      toString(paste(names(found), found)[old]), ". Run this in ", platform()$shell,
      ", then restart R:\n", pip_command(python)
    )
  }
}

# The module pysubshrink.bridge. The first call starts Python.
core <- function() {
  if (is.null(loaded$bridge)) {
    python <- start_python()
    check_versions(python)
    loaded$folder <- runnable_core()
    import_carried(loaded$folder, python)
    limit_cores()
    loaded$bridge <- reticulate::import("pysubshrink.bridge", convert = TRUE)
  }
  mark_as_used(loaded$folder)
  loaded$bridge
}

# Whether examples and tests can fit models.
can_fit <- function() tryCatch(!is.null(core()), subshrink_setup_error = function(error) FALSE)

in_check <- function() nzchar(Sys.getenv("_R_CHECK_PACKAGE_NAME_"))

# A check on CRAN must download nothing, so it only tries a Python that is named or running.
may_start_python <- function() {
  !in_check() || isTRUE(as.logical(Sys.getenv("NOT_CRAN"))) ||
    !Sys.getenv("RETICULATE_PYTHON") %in% c("", "managed") || reticulate::py_available()
}

# Returns the path of the interpreter.
start_python <- function() {
  if (!may_start_python()) {
    cannot_load("R CMD check downloads no Python. Set RETICULATE_PYTHON, or NOT_CRAN=true.")
  }
  config <- tryCatch(reticulate::py_config(), error = function(error) {
    cannot_load(paste("Python did not start:", conditionMessage(error)), another_python())
  })
  if (config$version < python_minimum) {
    cannot_load(sprintf("%s is Python %s.", config$python, config$version), another_python())
  }
  config$python
}

# CRAN allows a check two cores. The core counts them through joblib, and Numba starts no threads.
limit_cores <- function() {
  if (tolower(Sys.getenv("_R_CHECK_LIMIT_CORES_")) %in% c("", "false")) {
    return()
  }
  cores <- min(reticulate::import("joblib")$cpu_count(), 2L)
  reticulate::import("os", convert = FALSE)$environ$update(LOKY_MAX_CPU_COUNT = format(cores))
  reticulate::import("scipy.linalg") # which has a BLAS of its own
  for (pool in reticulate::import("threadpoolctl")$ThreadpoolController()$lib_controllers) {
    pool$set_num_threads(min(pool$num_threads, cores))
  }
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
        sprintf("Run this in %s, then restart R:", platform()$shell),
        pip_command(python)
      )
    }
  )
}

# What differs between systems in the commands that messages suggest.
platform <- function(type = .Platform$OS.type) {
  if (type == "windows") {
    list(
      shell = "the Command Prompt", launcher = "py -3", interpreter = "Scripts/python.exe",
      home = Sys.getenv("USERPROFILE"),
      quote = function(words) shQuote(chartr("/", "\\", words), "cmd")
    )
  } else {
    list(
      shell = "a shell", launcher = "python3", interpreter = "bin/python",
      home = path.expand("~"), quote = function(words) shQuote(words, "sh")
    )
  }
}

another_python <- function(os = platform()) {
  folder <- file.path(os$home, "subshrink-python")
  python <- file.path(folder, os$interpreter)
  c(
    sprintf("Make an environment with Python %s or later in %s:", python_minimum, os$shell),
    paste(" ", os$launcher, "-m venv", os$quote(folder)),
    pip_command(python, os),
    "Then restart R and, before the first fit, run:",
    sprintf("  Sys.setenv(RETICULATE_PYTHON = %s)", deparse(python))
  )
}

pip_command <- function(python, os = platform()) {
  paste(c(" ", os$quote(python), "-m pip install", os$quote(python_requirements)), collapse = " ")
}

cannot_load <- function(...) {
  lines <- c("subshrink cannot load its Python core.", ...)
  stop(errorCondition(paste(lines, collapse = "\n"), class = "subshrink_setup_error"))
}
