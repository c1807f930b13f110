PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed
DEVELOP := .venv/.developing

.PHONY: lab run site test lint data benchmark

lab: $(READY)  ## Open the notebooks in JupyterLab
	$(BIN)/wec-kit lab notebooks $(ARGS)

run: $(READY)  ## Execute every notebook headless, into runs/; ARGS as for wec-kit run
	$(BIN)/wec-kit run $(or $(ARGS),--jobs 2)

site: $(DEVELOP)  ## The lessons, the docs and the docstrings as one static book, in build/site
	$(BIN)/wec-kit run --jobs 2 --output build/lessons
	$(BIN)/python docs/book.py

test: $(DEVELOP)  ## The tests; ARGS='-m "not slow"' for the quick ones, ARGS=--thorough for whole sweeps
	OMP_NUM_THREADS=1 LOKY_MAX_CPU_COUNT=1 $(BIN)/pytest -n 2 --dist worksteal $(ARGS)

lint: $(DEVELOP)  ## Python, and the explorer's JavaScript, whose linter needs Node.js
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	npx --yes oxlint@1.97.0 wec_kit

data: $(READY)  ## Remake data/; ARGS=barge for one file
	$(BIN)/python data/remake.py $(ARGS)

benchmark: $(DEVELOP)  ## The solver's table in docs/performance.md
	$(BIN)/python benchmarks/solver.py $(ARGS)

$(READY): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "wec_kit needs Python 3.11 or newer: try make PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[readers]"
	touch $@

$(DEVELOP): $(READY)
	$(BIN)/python -m pip install --quiet --editable ".[readers,dask,site,test]"
	touch $@
