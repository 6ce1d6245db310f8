# Each target sets up what it needs, in a virtual environment inside this folder.
PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv-lowest/bin/python
PIP := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: demo quick test lint wheel lowest

demo: .venv/.installed
	$(BIN)/annpc demo

# Leaves out the tests marked slow: those of real farms, in a browser or other processes, and long simulations.
quick: .venv/.dev
	$(BIN)/pytest -q -n 2 --dist loadfile -m "not slow"

test: .venv/.dev .venv-tools/.installed
	ANNPC_TOOLS_PYTHON="$(CURDIR)/.venv-tools/bin/python" $(BIN)/pytest -q -n 2 --dist loadfile

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel: .venv/.dev
	$(BIN)/python scripts/check_wheel.py

# Old libraries use what their own newer dependencies deprecate, so here that is shown and is no error.
lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	$(PYTHON) scripts/lowest_versions.py > .venv-lowest/pins.txt
	$(LOWEST) -m pip install --quiet --constraint constraints.txt torch
	$(LOWEST) -m pip install --quiet --constraint constraints.txt --constraint .venv-lowest/pins.txt \
		--editable . hypothesis openpyxl pytest xlwt
	$(LOWEST) -W error::UserWarning -m annpc demo --out .venv-lowest/demo
	$(LOWEST) -m pytest -q -W default::DeprecationWarning tests/scada tests/cleaning tests/documents

# torch goes in first, so that no other package can pull in a different build of it.
.venv/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(PIP) torch
	$(PIP) --editable .
	touch $@

.venv/.dev: .venv/.installed
	$(PIP) --editable ".[dev]"
	touch $@

.venv-tools/.installed: tests/export/tools.txt
	$(PYTHON) -m venv .venv-tools
	.venv-tools/bin/python -m pip install --quiet --requirement $<
	touch $@
