PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.installed
WITH_R := bash .ci/with-r $(VENV)

.PHONY: demo docs docs-output test test-python test-r lint lint-r document setup setup-r check-install check-r-install

# Print the summary of a tuned fit of real data. The first run compiles the search.
demo: $(READY)
	$(BIN)/python -c 'import pysubshrink as ss; print(ss.subshrink("y ~ .", ss.datasets.load_diabetes()).fit().summary())'

# Build the manual and the API reference into build/docs. A broken link fails.
docs: $(READY)
	PATH="$(abspath $(BIN)):$$PATH" mkdocs build

# Run the examples of the docs and vignettes, and rewrite the output that is shown below them.
docs-output: $(READY) setup-r
	PYTHONPATH=tests $(WITH_R) python -m manual README.md $$(find docs vignettes -name '*.md')

test: test-python test-r

# One worker per core, so each worker keeps its linear algebra to one thread.
# SHUFFLE=7 runs the tests in the order of that seed.
test-python: $(READY) setup-r
	OPENBLAS_NUM_THREADS=1 $(WITH_R) python -m pytest -n auto \
		$(if $(SHUFFLE),--random-order-bucket=global --random-order-seed=$(SHUFFLE))

test-r: $(READY) setup-r
	@$(WITH_R) --or-skip "The R tests" bash .ci/check-r build/r

lint: $(READY) lint-r
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The package is loaded so that lintr sees functions across files.
lint-r: $(READY)
	@$(WITH_R) --or-skip "The R lints" Rscript -e 'pkgload::load_all("rpackage", quiet = TRUE)' \
		-e 'options(lintr.linter_file = normalizePath("rpackage/.lintr"))' \
		-e 'lints <- c(lintr::lint_package("rpackage"), lintr::lint_dir("benchmarks"))' \
		-e 'lints <- c(lints, lintr::lint_dir("pysubshrink/compare/r"), lintr::lint_dir(".ci"))' \
		-e 'for (lint in lints) print(lint)' \
		-e 'cat("lintr:", length(lints), "lints", fill = TRUE)' \
		-e 'quit(status = length(lints) > 0)'
	@$(WITH_R) --or-skip "The checks of R's help pages" Rscript .ci/check-r-docs.R rpackage

# Write R's help pages and NAMESPACE from the comments in rpackage/R.
document: $(READY) setup-r
	$(WITH_R) Rscript -e 'roxygen2::roxygenise("rpackage")'

check-install: $(READY)
	bash .ci/check-install $(BIN)/python

# Installs the tarball that test-r built.
check-r-install: $(READY)
	$(WITH_R) bash .ci/check-r-install build/r/subshrink_*.tar.gz

setup: $(READY)

setup-r:
	@bash .ci/setup-r $(PYTHON)

$(READY): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "Python 3.11 or later is needed. Name one: make PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv $(VENV)
	@echo "Installing the dependencies, which takes a minute or two."
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev]"
	@touch $@
