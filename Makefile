PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint bench classroom validate screenshots lock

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

screenshots: .venv/.dev
	$(BIN)/python -m benchmarks.screenshots

# Pins the newest versions that the ranges allow, for every system and Python that the product supports.
lock: .venv/.dev
	$(BIN)/uv pip compile --quiet --upgrade --universal --python-version 3.11 --no-header --no-annotate \
		--extra dev pyproject.toml --output-file requirements.lock

.venv/.run: requirements.txt requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint requirements.lock -r requirements.txt
	@touch $@

.venv/.dev: .venv/.run pyproject.toml
	$(BIN)/python -m pip install --quiet --constraint requirements.lock --editable ".[dev]"
	@touch $@

# skfolio brings cvxpy-base, which overwrites cvxpy's files, so it never shares the product's environment.
.venv-skfolio/.ready:
	$(PYTHON) -m venv .venv-skfolio
	.venv-skfolio/bin/python -m pip install --quiet skfolio
	@touch $@
