PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST ?= $(VENV)/lowest
LEANING := tests/lp/test_solver.py tests/exact/test_functions.py tests/smt/test_curves.py \
	tests/smt/test_constants.py tests/engines/test_reach.py::test_vickrey_auctions_that_sort_are_truthful \
	tests/processes/test_workers.py tests/cli/test_internal_errors.py tests/batched/test_rows.py \
	tests/report/test_plot.py tests/report/test_formulas.py tests/test_strategies.py \
	tests/sweeps/test_cluster.py

.PHONY: audit test test-lowest lint bench

audit: $(VENV)/has-test
	$(BIN)/verifier audit

# Many processes import the package and the tests, which takes twice as long without bytecode.
test: $(VENV)/has-test
	PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest -n auto --dist worksteal $(ARGS)

# The tests that lean on libraries, with the lowest versions that pyproject.toml allows.
test-lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python .ci/lowest.py >$(LOWEST)/pins.txt
	$(LOWEST)/bin/python -m pip install --quiet -c $(LOWEST)/pins.txt --editable ".[cvc5,dask,test]"
	$(LOWEST)/bin/python -m pytest -n auto --dist worksteal $(LEANING) $(ARGS)

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/has-bench
	$(BIN)/python -m benchmarks $(ARGS)

# The virtual environment with one of the package's extras. The extra `dev` includes `test`.
$(VENV)/has-%: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit("Python 3.11 or later is needed: set PYTHON=..." if sys.version_info < (3, 11) else 0)'
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	$(BIN)/python -m compileall -q verifier
	touch $@ $(if $(filter dev,$*),$(VENV)/has-test)
