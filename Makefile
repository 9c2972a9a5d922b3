PYTHON ?= python3
BIN := .venv/bin
# The tests start many processes, and each would otherwise compile all that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint docs outputs benchmarks

demo: .venv/core
	$(BIN)/coldstart evaluate

# Each core has a test process, so idle BLAS and OpenMP threads must sleep and not spin.
test: .venv/dev
	OPENBLAS_THREAD_TIMEOUT=4 OMP_WAIT_POLICY=passive $(BIN)/pytest -n auto --dist loadfile

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: .venv/dev
	$(BIN)/mkdocs build --strict

# Rewrites the outputs that the README, the manual and the notebooks show.
outputs: .venv/dev
	$(BIN)/python docs/examples.py --write README.md docs/*.md notebooks/*.ipynb

# Reruns the studies whose names start with STUDY, or all, and rewrites their tables in the manual.
benchmarks: .venv/dev
	$(BIN)/pip install --quiet irspack
	$(BIN)/python evaluation/rerun.py $(STUDY)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/core: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet -e .
	touch $@

.venv/dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile -e ".[dev]"
	touch $@ .venv/core
