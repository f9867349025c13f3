# Each target sets up what it needs in .venv, from the lock.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
NBVAL := $(BIN)/pytest --nbval --nbval-current-env --dist loadscope -n 2 chapters

.PHONY: book pdf test test-slow test-portable lint notebooks bench

book: $(READY)
	$(BIN)/nqueue build

pdf: $(READY)
	$(BIN)/nqueue build --pdf

# The package's tests and examples, then every notebook against its committed outputs.
test: export NQUEUE_QUIET = 1
test: export OPENBLAS_NUM_THREADS = 1
test: $(READY)
	$(BIN)/pytest -q -n 2 -m "not slow"
	$(NBVAL) -q

# Chapters at other settings, the built book in Chromium, the wheel, and a Dask cluster.
test-slow: $(READY)
	$(BIN)/pytest -q -m slow

test-portable: export NQUEUE_QUIET = 1
test-portable: $(READY)
	NUMBA_NUM_THREADS=1 NUMBA_CPU_NAME=generic OPENBLAS_NUM_THREADS=1 $(NBVAL) -q

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

notebooks: $(READY)
	$(BIN)/python tools/refresh.py $(CHAPTERS)

# line-solver needs an older pandas than the lock's, so the benchmarks get their own environment.
bench: $(READY)
	$(PYTHON) -m venv .venv/bench
	grep -v '^pandas==' requirements.lock > .venv/bench/constraints.txt
	.venv/bench/bin/pip install --quiet --constraint .venv/bench/constraints.txt --editable ".[book,bench]"
	.venv/bench/bin/python -m benchmarks $(TOPICS)

$(READY): requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit("nqueue needs Python 3.11 or later; try make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --requirement requirements.lock
	$(BIN)/pip install --quiet --no-deps --editable .
	touch $@
