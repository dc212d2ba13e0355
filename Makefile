PYTHON ?= python3
BIN := .venv/bin
# Three suit two cores, since the tests of clusters mostly wait.
IN_PARALLEL := --numprocesses 3 --dist loadgroup --no-loadscope-reorder

# Large parts of the dependencies, which need not be compiled ahead.
NEVER_IMPORTED := /(tests|pip|sklearn|debugpy|pygments/lexers|fontTools/(varLib|feaLib)|ray/(rllib|serve|data|train|tune|llm))/

.PHONY: demo test quick lint docs pictures install lowest dist wheels

demo: install
	$(BIN)/sweep compare configs/line-demo.yaml
	$(BIN)/sweep report line-demo
	$(BIN)/sweep tune configs/line-demo-tune.yaml --workers 0
	$(BIN)/sweep report line-demo-tune

test: install
	$(BIN)/pytest $(IN_PARALLEL)

quick: install
	$(BIN)/pytest $(IN_PARALLEL) -m 'not slow'

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: install
	$(BIN)/python -P docs/tools/reference.py
	$(BIN)/mkdocs build

pictures: install
	$(BIN)/python -P docs/tools/pictures.py

# The tests, with the oldest release of each dependency that pyproject.toml allows.
lowest: install
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python build/lowest
	$(BIN)/uv pip install --quiet --python build/lowest --resolution lowest-direct --editable .
	$(BIN)/uv pip freeze --quiet --python build/lowest --exclude-editable > build/lowest/versions.txt
	$(BIN)/uv pip install --quiet --python build/lowest --compile-bytecode -c build/lowest/versions.txt --editable '.[dev]'
	build/lowest/bin/pytest $(IN_PARALLEL)

# What cluster.yaml sends to its machines: railsweep, and the versions of the active Python and of its packages.
dist:
	rm -rf dist
	$(PYTHON) -m pip wheel --quiet --no-deps --wheel-dir dist .
	$(PYTHON) -m pip list --format freeze --exclude railsweep > dist/versions.txt
	$(PYTHON) -c 'import platform; print(platform.python_version())' > dist/python.txt
	@grep -q '^ray==' dist/versions.txt || { rm -rf dist; echo "Activate the environment that has railsweep and Ray." >&2; false; }

# What the launcher's test installs on its machines, which reach no registry.
wheels: install
	@test -n "$$RAILSWEEP_WHEELS" || { echo "Name a folder in RAILSWEEP_WHEELS." >&2; false; }
	$(MAKE) dist PYTHON=$(BIN)/python
	$(BIN)/python -m pip download --quiet --dest "$$RAILSWEEP_WHEELS" --constraint dist/versions.txt \
		dist/*.whl 'ray[default]' hatchling pip setuptools uv wheel

install: .venv/installed

.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit("railsweep needs Python 3.11 or newer: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --editable '.[dev]'
	@# On every core, where pip would use one. Some packages hold files that are not meant to compile.
	@$(BIN)/python -m compileall -qq -j0 -x '$(NEVER_IMPORTED)' .venv/lib 2>/dev/null || true
	touch $@
