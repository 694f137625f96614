PYTHON ?= python3
BIN := .venv/bin
BUILT_FROM := pyproject.toml setup.py $(wildcard library/phasewise/diagram/*.pyx library/phasewise/diagram/*.pxi)

.PHONY: demo test lint bench install clean

demo: .venv/.sim
	$(BIN)/phasewise-sim demo

test: .venv/.dev
	$(BIN)/pytest -q -n auto

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/.bench
	$(BIN)/python -m benchmarks $(ROWS)

install: .venv/.all

clean:
	rm -rf .venv build dist *.egg-info library/phasewise/diagram/*.so

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Phasewise needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

# One stamp for each extra, so that the demo does not wait for the test tools.
.PRECIOUS: .venv/.%
.venv/.%: $(BUILT_FROM) | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[$*]"
	$(BIN)/python -m compileall -q library daemon simulators
	touch $@
