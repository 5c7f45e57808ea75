PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test slow acceptance benchmark accuracy sweep calibration lint openapi release-schema pins

run: .venv/run.installed
	$(BIN)/lifecast serve $(ARGS)

test: .venv/test.installed
	$(BIN)/pytest -n 2 --dist loadfile -m "not slow" $(ARGS)

slow: .venv/test.installed
	$(BIN)/pytest -n 2 --dist loadfile -m slow $(ARGS)

# Needs git, npm, a JDK and the package registries.
acceptance: .venv/test.installed
	$(BIN)/pytest tests/acceptance $(ARGS)

benchmark: .venv/benchmark.installed
	$(BIN)/python -m benchmarks $(ARGS)

accuracy: .venv/test.installed
	$(BIN)/python -m benchmarks.accuracy $(ARGS)

sweep: .venv/test.installed
	$(BIN)/python -m benchmarks.sweep $(ARGS)

calibration: .venv/benchmark.installed
	$(BIN)/python -m benchmarks.calibration $(ARGS)

lint: .venv/test.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

openapi: .venv/run.installed
	$(BIN)/lifecast openapi > openapi.json

# At a release: from then on, a change that breaks this schema fails the acceptance tests.
release-schema: openapi
	cp openapi.json tests/acceptance/released-openapi.json

# Needs uv. Each file is constrained by the one before, so all three agree.
COMPILE := uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate pyproject.toml
pins:
	$(COMPILE) -o requirements/run.txt
	$(COMPILE) --group test -c requirements/run.txt -o requirements/test.txt
	$(COMPILE) --group test --group benchmark -c requirements/test.txt -o requirements/benchmark.txt

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/%.installed: requirements/%.txt pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -r $< -e .
	touch $@
