PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready
READY_DEV := .venv/ready-dev

.PHONY: demo test lint benchmark validation

demo: $(READY)
	$(BIN)/gridsim run layouts/fractal.yaml --out demo

test: $(READY_DEV)
	$(BIN)/pytest -n 2 --dist loadgroup

lint: $(READY_DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: $(READY_DEV)
	$(BIN)/pip install --quiet --editable '.[benchmark]'
	$(BIN)/python -m validation.benchmark

validation: $(READY_DEV)
	$(BIN)/python -m validation

$(READY): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gridsim needs Python 3.11 or later; name one with PYTHON=")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

$(READY_DEV): $(READY)
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
