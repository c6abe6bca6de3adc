PYTHON ?= python3
CORES ?= 2
BIN := .venv/bin
PARALLEL_PYTEST = OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses $(CORES) --dist loadfile --no-loadscope-reorder

.PHONY: demo test test-slow test-solve test-demos test-install test-conda test-cluster test-oldest lint docs benchmark

demo: .venv/has-base
	@$(BIN)/netmodes run $(if $(filter file,$(origin CORES)),,--cores $(CORES))

test: .venv/has-test
	$(PARALLEL_PYTEST)

test-slow: .venv/has-test
	$(PARALLEL_PYTEST) -m slow

test-solve: .venv/has-test
	$(BIN)/pytest --numprocesses $(CORES) -m solve

test-demos test-install test-conda test-cluster: test-%: .venv/has-test
	$(BIN)/pytest -m $*

test-oldest: BIN := .venv/oldest/bin
test-oldest:
	$(PYTHON) -m venv .venv/oldest
	$(BIN)/python -m pip install --quiet --requirement tests/oldest-versions.txt --editable .
	$(PARALLEL_PYTEST)

lint: .venv/has-test .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/snakefmt --check Snakefile rules workflow/Snakefile
	$(BIN)/snakemake --lint

docs: .venv/has-docs
	$(BIN)/python -m netmodes.analyses.config > config/README.md
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --conf-dir docs . build/manual
	@echo "Open build/manual/docs/index.html"

benchmark: .venv/has-test
	$(BIN)/python -m benchmarks $(NAMES)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=/path/to/it")'
	$(PYTHON) -m venv .venv

.venv/has-base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@
