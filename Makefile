PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check
# Variables and not options, so that they also hold for the build backend, in old and new pip.
PINNED := PIP_CONSTRAINT=constraints.txt PIP_BUILD_CONSTRAINT=constraints.txt
INSTALLED := .venv/.installed
INSTALLED_DEV := .venv/.installed-dev
# As pip does for a wheel. Where Python may write no bytecode, each start would compile it all.
COMPILE := $(BIN)/python -m compileall -q src

.PHONY: install demo test lint wheel-check constraints bench schemas docs

install: $(INSTALLED)
	$(COMPILE)

demo: install
	$(BIN)/apreco demo $(ARGS)

test: $(INSTALLED_DEV)
	$(COMPILE)
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(ARGS)

lint: $(INSTALLED_DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel-check: | $(BIN)/python
	$(BIN)/python -m tests.wheel_check $(ARGS)

constraints: | $(BIN)/python
	$(BIN)/python .ci/renew_constraints.py

bench: $(INSTALLED_DEV)
	$(BIN)/python -m benchmarks.table $(ARGS)

schemas: $(INSTALLED)
	$(BIN)/python -m apreco.streams.web.contract docs/schemas

docs: schemas
	$(BIN)/python -m tools.reference

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "apreco needs Python 3.11 or later: run make PYTHON=/path/to/python")'
	$(PYTHON) -m venv .venv

$(INSTALLED): pyproject.toml constraints.txt | $(BIN)/python
	$(PINNED) $(PIP) install --editable .
	touch $@

$(INSTALLED_DEV): pyproject.toml constraints.txt | $(BIN)/python
	$(PINNED) $(PIP) install --editable '.[dev]'
	touch $(INSTALLED) $@
