# Where the core's files are. In the repository, inst/python/pysubshrink is a link to their source,
# which `R CMD build` and `R CMD INSTALL` replace with the files. In a zip, or a clone on Windows,
# the link is a small text file.

is_core <- function(folder) file.exists(file.path(folder, "__init__.py"))

core_files <- function(folder) {
  files <- list.files(folder, recursive = TRUE)
  sort(files[!grepl("__pycache__", files, fixed = TRUE)], method = "radix")
}

# Copies the files that differ. Each arrives whole, as other R sessions may be doing the same.
copy_core <- function(from, to) {
  files <- core_files(from)
  differs <- function() {
    same <- tools::md5sum(file.path(from, files)) == tools::md5sum(file.path(to, files))
    files[is.na(same) | !same]
  }
  for (file in differs()) {
    target <- file.path(to, file)
    dir.create(dirname(target), showWarnings = FALSE, recursive = TRUE)
    draft <- tempfile(tmpdir = dirname(target))
    file.copy(file.path(from, file), draft, copy.mode = FALSE)
    file.rename(draft, target)
  }
  if (length(differs()) > 0) {
    cannot_load(sprintf("It could not be copied to %s. Is the disk full?", to))
  }
}

# The core for the package's sources in `package`: through the link, beside the package, or where
# bootstrap.R left it.
source_core <- function(package) {
  places <- file.path(package, c("inst/python/pysubshrink", "../pysubshrink", "tools/pysubshrink"))
  if (!any(is_core(places))) {
    cannot_load(
      "The folder pysubshrink is neither in these sources nor beside them.",
      "Get the whole repository, as a clone or a zip, and in its top folder run this in R:",
      '  install.packages("rpackage", repos = NULL, type = "source")',
      'With remotes, give its address or archive, subdir = "rpackage" and build = FALSE.',
      "Before `R CMD build` of a copy without symbolic links, run `Rscript rpackage/bootstrap.R`."
    )
  }
  places[is_core(places)][1]
}

# Makes sure that the package being installed in `installed` has the core, or stops the install.
install_core <- function(package, installed) {
  folder <- file.path(installed, "python", "pysubshrink")
  if (!is_core(folder)) {
    unlink(folder) # the text of the link
    copy_core(source_core(package), folder)
  }
}

# The folder to import. Python and Numba write what they compile beside the source, and an installed
# package must not be written to. So that one runs from a copy in the cache.
runnable_core <- function() {
  package <- getNamespaceInfo("subshrink", "path")
  if (!dir.exists(file.path(package, "Meta"))) {
    return(source_core(package)) # under pkgload::load_all()
  }
  carried <- file.path(package, "python", "pysubshrink")
  if (!is_core(carried)) {
    cannot_load(sprintf("%s is missing. Install subshrink again.", carried))
  }
  cached_copy(carried, cache_folder())
}

# A check leaves nothing in the home folder.
cache_folder <- function() {
  if (!in_check() || nzchar(Sys.getenv("R_USER_CACHE_DIR"))) {
    folder <- tools::R_user_dir("subshrink", "cache")
    dir.create(folder, showWarnings = FALSE, recursive = TRUE)
    if (file.access(folder, 2) == 0) {
      return(folder)
    }
  }
  session_cache()
}

session_cache <- function() file.path(tempdir(), "subshrink")

# A copy is named after its contents, so installing the same core again compiles nothing again.
cached_copy <- function(folder, cache) {
  files <- core_files(folder)
  contents <- tempfile()
  on.exit(unlink(contents))
  writeLines(paste(files, tools::md5sum(file.path(folder, files))), contents)
  name <- paste0("core-", substr(tools::md5sum(contents), 1, 12))
  copy <- file.path(cache, name, "pysubshrink")
  copy_core(folder, copy)
  mark_as_used(copy)
  prune_cache(cache)
  copy
}

mark_as_used <- function(copy) {
  if (startsWith(basename(dirname(copy)), "core-")) Sys.setFileTime(dirname(copy), Sys.time())
}

prune_cache <- function(cache, days = 30) {
  copies <- list.files(cache, "^core-[0-9a-f]{12}$", full.names = TRUE)
  idle <- difftime(Sys.time(), file.mtime(copies), units = "days")
  unlink(copies[which(idle > days)], recursive = TRUE, expand = FALSE)
}
