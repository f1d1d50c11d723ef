# Each target sets up its own virtual environment. To test against a system GNU Radio, see .ci/run.
PYTHON ?= python3
RUN_VENV ?= .venv
TEST_VENV ?= .venv-test
VENV_FLAGS ?=
PIP_FLAGS ?=
BITS ?= 3e8
EBN0 ?= 1.5

# Modules are byte-compiled as they are first imported: pip would do them all, and the tests start many processes.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test lint

run: $(RUN_VENV)/.installed
	@$(RUN_VENV)/bin/python flowgraphs/first_run.py $(BITS) $(EBN0)

# Compiling first spares each test process from compiling the same kernels. Many tests wait, so three fill two cores.
test: $(TEST_VENV)/.installed
	$(TEST_VENV)/bin/python -m bmst_stream prepare
	$(TEST_VENV)/bin/python -m pytest -q -n 3 --dist worksteal $(PYTEST_FLAGS)

lint: $(TEST_VENV)/.installed
	$(TEST_VENV)/bin/python -m ruff check .
	$(TEST_VENV)/bin/python -m ruff format --check .
	$(TEST_VENV)/bin/python -m mypy
	$(TEST_VENV)/bin/lint-imports

$(RUN_VENV)/.installed: pyproject.toml
	@echo "Installing bmst-stream and what it needs into $(RUN_VENV)."
	@$(PYTHON) -m venv $(VENV_FLAGS) $(RUN_VENV)
	@$(RUN_VENV)/bin/python -m pip install -q --no-compile --disable-pip-version-check -e . $(PIP_FLAGS)
	@touch $@

$(TEST_VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV_FLAGS) $(TEST_VENV)
	$(TEST_VENV)/bin/python -m pip install -q --no-compile -e '.[test,lint]' $(PIP_FLAGS)
	touch $@
