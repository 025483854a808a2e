PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --no-compile
# pip would write the bytecode on one core, and for the libraries' own tests too.
COMPILE := $(BIN)/python -m compileall -qq -j 0 -x '/tests/' .venv/lib || true

.PHONY: run test pytest lint docs constraints

run: .venv/installed
	$(BIN)/tsp4d solve paper-10-s1

# Side by side, as mypy alone would leave a core idle.
test: .venv/installed-dev
	$(MAKE) --no-print-directory -j2 lint pytest

# The tests start hundreds of processes, which may be told to write no bytecode themselves.
pytest: .venv/installed-dev
	$(BIN)/python -m compileall -q src
	$(BIN)/pytest -q -n 2 --dist worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# A broken link or anchor fails the build.
docs: .venv/installed-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build
	@echo "Open build/site/index.html. For its search: $(PYTHON) -m http.server -b 127.0.0.1 -d build/site"

$(BIN)/python:
	$(PYTHON) -m venv .venv

# Take the newest of every dependency. Commit the file once `make test` passes with it.
constraints: | $(BIN)/python
	$(INSTALL) --upgrade --upgrade-strategy eager --editable ".[dev,docs]"
	$(BIN)/python .ci/write_constraints.py

# The tested versions, so that a new release of a dependency cannot break a fresh machine.
.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --constraint constraints.txt --editable .
	$(COMPILE)
	touch $@

.venv/installed-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --constraint constraints.txt --editable ".[$*]"
	$(COMPILE)
	touch $@ .venv/installed
