PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.installed

.PHONY: demo test lint setup

# Print the summary of a tuned fit of real data. The first run compiles the search.
demo: $(READY)
	$(BIN)/python -c 'import pysubshrink as ss; print(ss.subshrink("y ~ .", ss.datasets.load_diabetes()).fit().summary())'

# One worker per core, so each worker keeps its linear algebra to one thread.
test: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

setup: $(READY)

$(READY): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "Python 3.11 or later is needed. Name one: make PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv $(VENV)
	@echo "Installing the dependencies, which takes a minute or two."
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev]"
	@touch $@
