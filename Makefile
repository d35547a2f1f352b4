PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses 2 --dist loadfile

.PHONY: run install test test-quick test-lowest test-cluster test-windows lint docs

run: install
	$(BIN)/postsharpe run ranking

install: $(VENV)/installed

test: $(VENV)/installed-test
	$(PYTEST)

test-quick: $(VENV)/installed-test
	$(PYTEST) -m "not slow" --ignore tests/compat

# The same tests in an environment of their own, with each dependency at the floor that pyproject.toml gives it.
test-lowest:
	$(MAKE) test VENV=.venv-lowest PIP_ARGUMENTS="$$($(PYTHON) .ci/floors.py)"

# A laptop, a head and two nodes, as Linux namespaces with no route out. It needs iproute2, and root or user namespaces.
test-cluster: $(VENV)/installed-test
	OPENBLAS_NUM_THREADS=1 unshare --map-root-user --net --pid --fork --kill-child --mount-proc \
		$(BIN)/python -m pytest tests/cluster/scenarios.py $(PYTEST_ARGUMENTS)

# The tests that need nothing of Linux, in Windows' CPython under Wine. docs/platforms.md says what to install.
test-windows: .venv-wine/installed
	$(PYTHON) .ci/wine.py -m pytest tests/store/file/test_locks.py tests/workers/isolation/test_supervisor.py tests/running/test_portable.py

.venv-wine/installed: pyproject.toml
	$(PYTHON) .ci/wine.py install
	@touch $@

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: $(VENV)/installed-docs
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning docs site
	@echo "Open site/index.html"

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "postsharpe needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

# The dev extra holds the other two.
$(VENV)/installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]' $(PIP_ARGUMENTS)
	@touch $@ $(VENV)/installed $(if $(filter dev,$*),$(VENV)/installed-docs $(VENV)/installed-test)
