PYTHON ?= python3
PIP_FLAGS ?= --quiet
BIN := .venv/bin

.PHONY: demo test lint

demo: .venv/has-fastgraph
	$(BIN)/fastgraph demo

test: .venv/has-test
	$(BIN)/pytest -n 2

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-fastgraph: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install $(PIP_FLAGS) --editable .
	touch $@

.venv/has-test: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install $(PIP_FLAGS) --editable '.[test]'
	touch $@ .venv/has-fastgraph

.venv/has-lint: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install $(PIP_FLAGS) --editable '.[test,lint]'
	touch $@ .venv/has-test .venv/has-fastgraph
