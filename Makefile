PYTHON ?= python3.11
BIN := .venv/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: study paper test test-all lint lab site bench pins

study: .venv/.study
	$(BIN)/dvc repro

test: lint
	$(BIN)/pytest -n 2 -m "not slow"

test-all: lint
	$(BIN)/pytest -n 2

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

.venv/.study: requirements.txt pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -r requirements.txt -e .
	touch $@

.venv/.dev .venv/.site .venv/.peers: .venv/.%: .venv/.study requirements-all.txt
	$(BIN)/python -m pip install --quiet -c requirements-all.txt -e ".[$*]"
	touch $@

# Needs uv. The study's pins are a subset of the full set, so the two cannot disagree.
pins:
	uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate --all-extras pyproject.toml -o requirements-all.txt
	uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate --extra study -c requirements-all.txt pyproject.toml -o requirements.txt
