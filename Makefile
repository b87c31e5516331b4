PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
STOCK ?= sharpnose

.PHONY: assess test test-compiled test-slow lint site bench posteriors validation

assess: $(VENV)/.has-package  ## Fit STOCK, print its status, and write out/posteriors and out/reports
	$(BIN)/shark-bayes fit $(STOCK) --out out

test: $(VENV)/.has-dev  ## The everyday suite
	$(BIN)/python -m tests.warm
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

test-compiled: $(VENV)/.has-dev  ## Tests that compile whole PyMC graphs or run whole studies or read others' files, the notebooks and the docs' commands
	$(BIN)/pytest -q -n auto --maxprocesses 2 --dist loadfile -m "compiles or notebook or docs or (outside and not slow)"

test-slow: $(VENV)/.has-dev  ## Long statistical checks
	$(BIN)/pytest -q -m "slow and not notebook"

lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

site: $(VENV)/.has-docs  ## The manual as a searchable site, in build/site
	$(BIN)/mkdocs build

bench: $(VENV)/.has-bench  ## Every benchmark; run it on an idle machine
	$(BIN)/python -m compileall -q shark_bayes tests/benchmarks
	for name in peers warm review lengths scaling advice mse indices preconditioner; do $(BIN)/python -m tests.benchmarks.bench_$$name || exit 1; done

posteriors: $(VENV)/.has-package  ## Regenerate the thinned posteriors
	$(BIN)/python models/store_posteriors.py

validation: $(VENV)/.has-package  ## Fit every bundled run and rewrite the table in docs/validation.md
	$(BIN)/python docs/validation.py out

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-package: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --compile --editable .
	touch $@

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --compile --editable ".[$*]"
	touch $@
