# `make` runs the sample study; `make test` runs the tests. Each sets up .venv from the lock first.
PYTHON ?= python3
BIN := .venv/bin
# Python compiles each module when it is first used, which is quicker than compiling them all now.
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --no-deps
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run kernels test test-slow lint bench lock

run: .venv/installed
	@$(BIN)/tailset run sample $(if $(CORES),--cores $(CORES))

# The kernels are compiled first, so that the test processes do not each do it.
kernels: .venv/installed-dev
	$(BIN)/python -c "from tailset.stages import compile_models as m, compile_selection as s; m.warm_up(); s.warm_up()"

PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest --quiet --numprocesses auto --maxprocesses 4
test: kernels
	$(PYTEST) --dist loadfile -m "not slow"

test-slow: kernels
	$(PYTEST) --dist load -m slow

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow/rules
	$(BIN)/lint-imports

# `make bench STUDY=my.yaml LISTINGS=closes.parquet`; docs/performance.md says what each measures.
STUDY ?= sample
bench: .venv/installed-dev
	$(BIN)/python -m benchmarks.run $(STUDY) $(if $(LISTINGS),--listings $(LISTINGS)) $(BENCH_OPTIONS)

# Needs uv. The locks hold for every platform, from Python 3.11 on.
LOCK := uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate
lock:
	$(LOCK) pyproject.toml -o requirements.txt
	$(LOCK) pyproject.toml --extra dev --constraint requirements.txt -o requirements-dev.txt

.venv/installed: requirements.txt pyproject.toml
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'tailset needs Python 3.11 or later: make PYTHON=python3.12')"
	@echo 'Installing tailset into .venv ...'
	@$(PYTHON) -m venv .venv
	@$(INSTALL) -r requirements.txt
	@$(INSTALL) --editable .
	@touch $@

.venv/installed-dev: .venv/installed requirements-dev.txt
	$(INSTALL) -r requirements-dev.txt
	touch $@
