PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check
INSTALLED := .venv/.installed
INSTALLED_DEV := .venv/.installed-dev

.PHONY: install demo test lint wheel-check bench schemas

install: $(INSTALLED)

demo: $(INSTALLED)
	$(BIN)/apreco demo $(ARGS)

test: $(INSTALLED_DEV)
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(ARGS)

lint: $(INSTALLED_DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel-check: | $(BIN)/python
	scratch=$$(mktemp -d) && trap 'rm -rf "$$scratch"' EXIT && \
	$(PIP) wheel --no-deps --wheel-dir "$$scratch" . && \
	$(BIN)/python -m venv --without-pip "$$scratch/venv" && \
	$(PIP) --python "$$scratch/venv" install --no-compile "$$scratch"/*.whl && \
	$(BIN)/python tests/installed.py "$$scratch/venv/bin/apreco"

bench: $(INSTALLED_DEV)
	$(BIN)/python -m benchmarks.table $(ARGS)

schemas: $(INSTALLED)
	$(BIN)/python -m apreco.streams.web.contract docs/schemas

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "apreco needs Python 3.11 or later: run make PYTHON=/path/to/python")'
	$(PYTHON) -m venv .venv

$(INSTALLED): pyproject.toml | $(BIN)/python
	$(PIP) install --editable .
	touch $@

$(INSTALLED_DEV): pyproject.toml | $(BIN)/python
	$(PIP) install --editable '.[dev]'
	touch $(INSTALLED) $@
