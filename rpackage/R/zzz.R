.onLoad <- function(libname, pkgname) {
  declare_requirements()
  setHook(packageEvent("parsnip", "onLoad"), function(...) register_engines())
  if (isNamespaceLoaded("parsnip")) {
    register_engines()
  }
}

# R runs this once, in the folder of the sources, as it installs the package. A configure script
# would need Rtools on Windows, and elsewhere a permission that unzipping can lose.
if (Sys.getenv("R_PACKAGE_NAME") == "subshrink" && nzchar(Sys.getenv("R_PACKAGE_DIR"))) {
  install_core(getwd(), Sys.getenv("R_PACKAGE_DIR"))
}
