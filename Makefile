PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready
READY_DEV := .venv/ready-dev
READY_DOCS := .venv/ready-docs
LOWEST := .venv-lowest

.PHONY: demo docs test test-lowest lint benchmark benchmark-real-cells benchmark-ngspice validation

demo: $(READY)
	$(BIN)/gridsim run layouts/fractal.yaml --out demo

# Any warning, such as one of a broken link, fails the build.
docs: $(READY_DOCS)
	rm -rf build/site build/doctrees
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs --doctree-dir build/doctrees . build/site
	cp build/site/README.html build/site/index.html

# Many tests start gridsim in a process of its own, which would compile it anew wherever bytecode is not cached.
test: $(READY_DEV)
	$(BIN)/python -m compileall -q gridsim validation
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadgroup

# Old libraries call what their own, newer dependencies have deprecated. `make test` still fails on any warning.
test-lowest: $(LOWEST)/ready
	$(LOWEST)/bin/python -m compileall -q gridsim validation
	OPENBLAS_NUM_THREADS=1 $(LOWEST)/bin/pytest -n 2 --dist loadgroup -W ignore::DeprecationWarning

lint: $(READY_DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

benchmark: $(READY_DEV)
	.ci/unpack-ngspice
	$(BIN)/pip install --quiet --editable '.[benchmark]'
	$(BIN)/python -m validation.benchmark

benchmark-real-cells: $(READY_DEV)
	$(BIN)/python -m validation.benchmark real-cells growth $(if $(BESIDE),--beside $(BESIDE))

benchmark-ngspice: $(READY_DEV)
	.ci/unpack-ngspice
	$(BIN)/python -m validation.benchmark rivals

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

$(READY_DOCS): $(READY)
	$(BIN)/pip install --quiet --editable '.[docs]'
	touch $@

$(LOWEST)/ready: pyproject.toml validation/lowest.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python -m validation.lowest > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/pip install --quiet --constraint $(LOWEST)/constraints.txt --editable '.[dev]'
	touch $@
