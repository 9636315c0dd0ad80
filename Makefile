PYTHON ?= python3
BIN := .venv/bin
# The tests start hundreds of processes, and each would compile the whole source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint pictures

demo: .venv/.base
	$(BIN)/smoltwatch demo $(ARGS)

test: .venv/.dev
	@sh .ci/system-packages
	$(BIN)/pytest -n 2 --dist loadfile $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

pictures: .venv/.dev
	@sh .ci/system-packages
	$(BIN)/python docs/pictures/make.py $(ARGS)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev,models,cluster]'
# Only its source is read, by the test that holds the stand-in camera to its signatures.
	$(BIN)/pip install --quiet --no-deps --upgrade --target .venv/picamera2-source picamera2
	@touch $@ .venv/.base
