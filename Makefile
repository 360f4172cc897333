PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint bench classroom validate

run: .venv/.run
	$(BIN)/python -m pages.startup.launch $(ARGS)

test: .venv/.dev
	$(BIN)/python -m pytest --numprocesses 2 $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/.dev .venv-skfolio/.ready
	$(BIN)/python -m benchmarks.speed $(ARGS)

classroom: .venv/.dev
	$(BIN)/python -m benchmarks.classroom $(ARGS)

validate: .venv/.dev
	$(BIN)/python -m benchmarks.accuracy $(ARGS)

.venv/.run: requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -r requirements.txt
	@touch $@

.venv/.dev: .venv/.run pyproject.toml
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	@touch $@

# skfolio brings cvxpy-base, which overwrites cvxpy's files, so it never shares the product's environment.
.venv-skfolio/.ready:
	$(PYTHON) -m venv .venv-skfolio
	.venv-skfolio/bin/python -m pip install --quiet skfolio
	@touch $@
