# Each target sets up its own virtual environment. To test against a system GNU Radio, see .ci/run.
PYTHON ?= python3
RUN_VENV ?= .venv
TEST_VENV ?= .venv-test
VENV_FLAGS ?=
PIP_FLAGS ?=
BMST = $(RUN_VENV)/bin/bmst-stream

.PHONY: run test lint

run: SHELL = bash
run: $(RUN_VENV)/.installed
	set -o pipefail; $(BMST) tx --test-bits 1e8 | $(BMST) channel --ebn0 1.5 | $(BMST) rx | $(BMST) ber

test: $(TEST_VENV)/.installed
	$(TEST_VENV)/bin/python -m pytest -q -n 2 $(PYTEST_FLAGS)

lint: $(TEST_VENV)/.installed
	$(TEST_VENV)/bin/python -m ruff check .
	$(TEST_VENV)/bin/python -m ruff format --check .
	$(TEST_VENV)/bin/python -m mypy
	$(TEST_VENV)/bin/lint-imports

$(RUN_VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV_FLAGS) $(RUN_VENV)
	$(RUN_VENV)/bin/python -m pip install -q -e . $(PIP_FLAGS)
	touch $@

$(TEST_VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV_FLAGS) $(TEST_VENV)
	$(TEST_VENV)/bin/python -m pip install -q -e '.[test,lint]' $(PIP_FLAGS)
	touch $@
