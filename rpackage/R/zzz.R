.onLoad <- function(libname, pkgname) {
  declare_requirements()
  declare_to_marginaleffects()
  when_loaded("parsnip", function(package) register_engines())
  lapply(names(classical_methods), when_loaded, register_refusals)
}

when_loaded <- function(package, action) {
  setHook(packageEvent(package, "onLoad"), function(...) action(package))
  if (isNamespaceLoaded(package)) {
    action(package)
  }
}

# R runs this once, in the folder of the sources, as it installs the package. A configure script
# would need Rtools on Windows, and elsewhere a permission that unzipping can lose.
if (Sys.getenv("R_PACKAGE_NAME") == "subshrink" && nzchar(Sys.getenv("R_PACKAGE_DIR"))) {
  install_core(getwd(), Sys.getenv("R_PACKAGE_DIR"))
}
