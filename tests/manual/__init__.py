"""Checks of the README and of the pages in docs/ and vignettes/."""
