# Each target sets up what it needs in .venv. Pass options like this: make run ARGS="--rounds 8"
PYTHON ?= python3
VENV := .venv
OLDEST := .venv-oldest
BIN := $(CURDIR)/$(VENV)/bin
INSTALL := "$(BIN)/python" -m pip install --quiet --disable-pip-version-check -c constraints.txt -e
SOURCES := pyproject.toml constraints.txt
# Ray starts a Python for every actor, and each would otherwise compile our modules again.
unexport PYTHONDONTWRITEBYTECODE
export PATH := $(BIN):$(PATH)

.PHONY: run test test-kills test-multihost test-install test-oldest lint bench chaos reference

run: $(VENV)/installed
	@"$(BIN)/bandmarket" run $(ARGS)

test: $(VENV)/installed-dev
	"$(BIN)/pytest" -n 2 --dist loadfile -m "not kills" $(ARGS)

test-kills: $(VENV)/installed-dev
	"$(BIN)/pytest" -n 2 --dist loadfile -m kills $(ARGS)

test-multihost: $(VENV)/installed-dev
	bash tests/multihost/cluster.sh pytest tests/multihost $(ARGS)

test-install: $(VENV)/installed-dev
	"$(BIN)/pytest" tests/install $(ARGS)

# Its kernels are kept apart, since they are compiled by another numba.
test-oldest: $(OLDEST)/installed
	PATH="$(CURDIR)/$(OLDEST)/bin:$$PATH" NUMBA_CACHE_DIR="$(CURDIR)/$(OLDEST)/kernels" \
		$(OLDEST)/bin/pytest -n 2 --dist loadfile $(ARGS)

lint: $(VENV)/installed-dev
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/lint-imports"

bench: $(VENV)/installed-bench
	"$(BIN)/python" -m benchmarks $(ARGS)

chaos: $(VENV)/installed-dev
	"$(BIN)/python" -m benchmarks.chaos $(ARGS)

reference: $(VENV)/installed
	"$(BIN)/python" -m docs.generate

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: $(SOURCES) | $(VENV)/pyvenv.cfg
	@echo "Installing into $(VENV), and compiling the kernels. This happens once."
	@$(INSTALL) .
	@"$(BIN)/python" -c 'import bandmarket; bandmarket.run(runtime="local")'
	@touch $@

$(VENV)/installed-%: $(SOURCES) | $(VENV)/pyvenv.cfg
	$(INSTALL) ".[$*]"
	@touch $@

$(OLDEST)/installed: $(SOURCES) tests/install/oldest.py
	$(PYTHON) -m venv --clear $(OLDEST)
	$(OLDEST)/bin/python tests/install/oldest.py > $(OLDEST)/requirements.txt
	$(OLDEST)/bin/pip install --quiet --disable-pip-version-check -r $(OLDEST)/requirements.txt -e .
	@touch $@
