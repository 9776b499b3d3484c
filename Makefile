PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

# Jupyter must find this environment's kernel before any that the user has installed.
export PATH := $(CURDIR)/$(BIN):$(PATH)
export JUPYTER_PREFER_ENV_PATH := 1

.PHONY: book pdf test lab refresh lint bench

book: $(READY)
	$(BIN)/jupyter-book build book -W -n --keep-going --all

pdf: $(READY)
	$(BIN)/python book/pdf.py

# Two workers of one thread each. A notebook's cells must stay with one worker.
test: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist loadfile

lab: $(READY)
	$(BIN)/jupyter lab book/chapters

refresh: $(READY)
	$(BIN)/python book/refresh.py

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(READY)
	$(BIN)/python tests/benchmarks/run.py $(ONLY)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "capnb needs Python 3.11 or later: try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

$(READY): requirements.txt pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet -r requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps -e .
	touch $@
