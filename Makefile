# Each target sets up what it needs in .venv. Choose the interpreter with PYTHON=python3.12.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test lint wheel-test bench reproduce

demo: .venv/base.done
	$(BIN)/vform run

test: .venv/dev.done
	$(BIN)/pytest --quiet --numprocesses auto --maxprocesses 4 --dist worksteal

lint: .venv/dev.done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

# This needs only pytest, so it has its own environment and can run while .venv is set up.
wheel-test:
	$(PYTHON) -m venv build/venv
	build/venv/bin/python -m pip install --quiet --disable-pip-version-check pytest
	build/venv/bin/pytest --quiet --noconftest tests/install/check_wheel.py

bench: .venv/bench.done
	$(BIN)/python -m tests.benchmarks
	$(BIN)/python -m tests.benchmarks.shield cost soak

.PHONY: docs
docs: .venv/docs.done
	$(BIN)/mkdocs build
	@echo "Open build/site/index.html, or for search too, run $(BIN)/mkdocs serve"

reproduce: .venv/base.done
	$(BIN)/vform reproduce --seed 1000000 --workers -1

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "vform needs Python 3.11 or later: try make PYTHON=python3.11" or 0)'
	$(PYTHON) -m venv .venv

.venv/docs.done: pyproject.toml | $(BIN)/python
	@echo "Installing vform[docs] in .venv"
	$(INSTALL) --editable '.[docs]'
	@touch $@ .venv/base.done

.venv/base.done: pyproject.toml | $(BIN)/python
	@echo "Installing vform in .venv"
	$(INSTALL) --editable .
	@touch $@

# torch goes first and pinned: otherwise pip takes the newest, with gigabytes of CUDA.
.venv/dev.done .venv/bench.done: .venv/%.done: pyproject.toml | $(BIN)/python
	@echo "Installing vform[$*] in .venv"
	$(INSTALL) torch==2.13.0
	$(INSTALL) --editable '.[$*]'
	@touch $@ .venv/base.done
