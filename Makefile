PYTHON ?= python3
BIN := .venv/bin
PEER := .venv-peer/bin
# mypy follows only a strict editable install. It links file by file, so it is renewed whenever a
# package's folder changes.
EDITABLE := $(BIN)/pip install --quiet --config-settings editable_mode=strict
FOLDERS := $(shell find front core envs agents experiments -type d -not -name __pycache__)

.PHONY: demo test lint docs wheel lowest benchmarks

demo: .venv/.base
	$(BIN)/ambugym learn busy

test: .venv/.dev
	$(BIN)/python -c 'import ambugym; ambugym.run("busy", "q-learning", 9)'  # compiles once, rather than in each test process
	$(BIN)/pytest -n auto --dist worksteal

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p ambugym

docs: .venv/.dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

wheel: .venv/.dev
	sh .ci/check-wheel

lowest: .venv/.dev
	sh .ci/check-wheel lowest

benchmarks: .venv/.dev .venv-peer/.ready
	$(BIN)/python benchmarks/solving.py $(PEER)/python
	for name in stepping learning cooperating simulating sweeping fitting outside_training; do $(BIN)/python benchmarks/$$name.py || exit; done

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "ambugym needs Python 3.11 or newer. Set PYTHON=...")'
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml $(FOLDERS) | $(BIN)/python
	$(EDITABLE) -e .
	touch $@

.venv/.dev: pyproject.toml $(FOLDERS) | $(BIN)/python
	$(EDITABLE) -e '.[dev]'
	touch .venv/.base $@

# The paper's library needs older packages than ambugym does.
.venv-peer/.ready:
	$(PYTHON) -m venv .venv-peer
	$(PEER)/pip install --quiet 'numpy<2' 'scipy<1.14' ciw==2.3.7 dask nashpy sympy matplotlib networkx
	$(PEER)/pip install --quiet --no-deps ambulance-game==0.0.7
	touch $@
