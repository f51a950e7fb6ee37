PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST ?= .venv-lowest
# One thread for each test process, since the processes already fill the cores. The tests start
# hundreds of commands, which should not each compile the package.
TEST_ENV := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE=

.PHONY: demo test test-lowest lint extras docs pictures clean

demo: $(VENV)/.installed
	$(BIN)/ews demo

test: lint
	$(TEST_ENV) $(BIN)/pytest -q -n auto --dist loadfile

# The tests, or those in TESTS, on the lowest versions that pyproject.toml allows.
test-lowest: $(LOWEST)/.installed
	$(TEST_ENV) $(LOWEST)/bin/pytest -q -n auto --dist loadfile $(TESTS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

extras: $(VENV)/.dev
	$(BIN)/pip install -q --no-compile -c constraints.txt -e ".[lstm,cluster]"

docs: $(VENV)/.installed
	$(BIN)/python docs/generate.py

pictures: $(VENV)/.dev
	$(BIN)/python docs/take_pictures.py

$(VENV)/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q -c constraints.txt -e .
	$(BIN)/python -m compileall -q ews  # as pip does for a wheel, but not for a checkout
	touch $@

$(VENV)/.dev: $(VENV)/.installed
	$(BIN)/pip install -q -c constraints.txt -e ".[dev]"
	touch $@

# Without torch, which is large: its bound is the version that `make extras` installs.
$(LOWEST)/.installed: pyproject.toml tests/lowest.py
	$(PYTHON) -m venv $(LOWEST)
	$(LOWEST)/bin/python tests/lowest.py > $(LOWEST)/pins.txt
	$(LOWEST)/bin/pip install -q -c $(LOWEST)/pins.txt -e ".[dev,cluster]"
	touch $@

clean:
	rm -rf $(VENV) $(LOWEST) dist ews-demo
