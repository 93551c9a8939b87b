PYTHON ?= python3
BIN := .venv/bin
SOURCES := $(sort $(shell find api schemas models streams -type f -not -path '*/__pycache__/*'))
# A strict editable install links file by file, so it is redone when the list of files changes.
STAMP := .venv/installed-$(firstword $(shell echo $(SOURCES) | cksum))
PIP ?= $(BIN)/python -m pip
INSTALL := $(PIP) install --quiet --config-settings editable_mode=strict --editable

.PHONY: demo test test-quick fuzz faults links decade seeds world lowest lint services benchmark install dev clean

demo: $(STAMP)  ## Stream a simulated two-year mission and write out/
	$(BIN)/sbuv demo --out out $(if $(wildcard out/simulation),--overwrite)

# The tests with servers often wait, so two cores keep four processes busy.
test: $(STAMP)-dev
	$(BIN)/pytest -n 4 --dist loadgroup --no-loadscope-reorder $(PYTEST_ARGS)

test-quick: $(STAMP)-dev  ## The fast tests that need no Kafka, Redis or other server
	$(BIN)/pytest -n 2 -m "not (long or servers or slow)" $(PYTEST_ARGS)

fuzz: $(STAMP)-dev  ## 50,000 damaged input files
	$(BIN)/pytest -m long tests/streams/readers tests/streams/trends

faults: $(STAMP)-dev  ## Every fault alone, 200 kills, 50 joins, and three brokers
	$(BIN)/pytest -m long -rP -n 2 --dist loadgroup tests/streams/faults \
		tests/streams/integration/test_run.py $(PYTEST_ARGS)

links: $(STAMP)-dev  ## Every kind of alert's link in a fresh tab, on a desktop and a phone
	$(BIN)/pytest -m long tests/streams/integration/test_acting.py

decade: $(STAMP)-dev  ## Three simulated instruments to a trend, and 900 decades of drift fits
	$(BIN)/pytest -m long -rP tests/streams/integration/test_decade.py tests/test_tutorial.py \
		tests/models/joint_drift

seeds: $(STAMP)-dev  ## Further seeds of the stages' tests, and the reference mission on each broker
	$(BIN)/pytest -m long -n 2 tests/models --ignore tests/models/joint_drift \
		tests/streams/test_reference_mission.py tests/streams/trends/test_zones.py tests/api

world: $(STAMP)-dev  ## Saturation, clouds and a decade of drift, from the reference data's own simulators
	$(BIN)/pytest -m long -rP tests/streams/test_hard_world.py tests/streams/test_nineties.py

lowest:  ## The fast tests, with the lowest version of each dependency that pyproject.toml allows
	$(PYTHON) -m venv --clear build/lowest
	build/lowest/bin/pip install --quiet uv
	build/lowest/bin/uv pip install --quiet --python build/lowest --resolution lowest-direct '.[dev]'
	build/lowest/bin/pytest -n 2 -m "not (long or servers or slow)" $(PYTEST_ARGS)

lint: $(STAMP)-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

services: $(STAMP)  ## A durable Apache Kafka and Redis on loopback, until Ctrl-C
	$(BIN)/sbuv services --data .services

benchmark: $(STAMP)-dev  ## Time and memory of the demo; docs/validation.md lists the others
	$(BIN)/python benchmarks/demo.py

install: $(STAMP)

dev: $(STAMP)-dev  ## Also install what the tests and checks need

clean:
	rm -rf .venv build dist *.egg-info

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "sbuv needs Python 3.11 or newer; name one with: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

$(STAMP): pyproject.toml | $(BIN)/python
	@echo "Installing into .venv; the first time takes a minute or two." >&2
	@rm -f .venv/installed-*
	$(INSTALL) .
	@touch $@

$(STAMP)-dev: pyproject.toml | $(BIN)/python
	@rm -f .venv/installed-*
	$(INSTALL) '.[dev]'
	@touch $(STAMP) $@
