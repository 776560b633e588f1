PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

.PHONY: demo test test-slow lint bench install engine constraints

demo: install
	@$(BIN)/bbaccess demo

test: engine
	$(BIN)/pytest -n auto --dist worksteal -m "not slow"

test-slow: engine
	$(BIN)/pytest -n auto -m slow

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: engine
	$(BIN)/python -m benchmarks $(ARGS)

# As pip does for a wheel. Where Python may not cache bytecode, every start would compile the package again.
install: $(VENV)/installed
	@$(BIN)/python -m compileall -q provider

engine: install
	@$(BIN)/bbaccess engine

$(VENV)/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e ".[test,lint]"
	@touch $@

# Moves every pin to the newest version that pyproject.toml allows.
constraints:
	$(PYTHON) -m venv --clear $(VENV)
	$(BIN)/pip install --quiet -e ".[test,lint]"
	$(BIN)/pip freeze --exclude-editable > constraints.txt
