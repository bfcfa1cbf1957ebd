# Each target does its own set-up: Python packages go into .venv, and test servers into .tools.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --disable-pip-version-check --constraint constraints.txt

.PHONY: help demo stack dashboards docs reference test lint format constraints

help:
	@echo "make demo         run a simulated plant and its twin (options: ARGS='--filters 6')"
	@echo "make stack        start Mosquitto, InfluxDB, Grafana and the twin in Docker (ARGS=--simulated adds a plant)"
	@echo "make dashboards   write Grafana's dashboards and alert rules again"
	@echo "make docs         build the manual into site/, with search"
	@echo "make reference    write the manual's reference pages again, from the code"
	@echo "make test         run the tests (pytest's options: ARGS='-k sparkplug')"
	@echo "make lint         check format, style, types and the layering of imports"
	@echo "make format       format the code"
	@echo "make constraints  pin the newest versions that pyproject.toml allows"

demo: .venv/installed
	$(BIN)/baftwin demo $(ARGS)

stack:
	docker/stack $(ARGS)

dashboards: .venv/installed-dev
	$(BIN)/python -m grafana $(ARGS)

docs: .venv/installed-dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/python -m mkdocs build --strict
	@echo "Open site/index.html"

reference: .venv/installed-dev
	$(BIN)/python -m docs.generator

# The solver and the estimator are compiled first, or every worker would compile them.
# Three workers keep two cores busy, since many tests wait for servers.
test: .venv/installed-dev
	@sh tests/support/fetch-servers.sh || echo "WARNING: the tests that need a missing server will be SKIPPED."
	$(BIN)/python -c "import twin; twin.replay(twin.Twin(), {'time': [0, 300, 900], 'nh4_out': 4, 'n2o_gas': 250})"
	$(BIN)/python -m pytest --numprocesses 3 --dist worksteal $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/installed-dev
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

constraints:
	$(PYTHON) -m venv --clear .tools/pins
	.tools/pins/bin/python -m pip install --quiet --disable-pip-version-check --no-compile --editable '.[dev]'
	.tools/pins/bin/python -m pip freeze --exclude-editable > constraints.txt
	rm -rf .tools/pins

$(BIN)/pip:
	@$(PYTHON) -c "import sys; sys.exit('baftwin needs Python 3.11 or later: make PYTHON=python3.11' if sys.version_info < (3, 11) else 0)"
	@$(PYTHON) -c "import ensurepip" 2>/dev/null && $(PYTHON) -m venv .venv \
		|| { $(PYTHON) -m venv --without-pip .venv && $(PYTHON) -m pip --python $(BIN)/python install --quiet pip; } \
		|| { echo "$(PYTHON) has neither venv nor pip; on Debian, install python3-venv."; exit 1; }

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing baftwin's packages into .venv. This is done once, and takes a few minutes."
	$(INSTALL) --editable .
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable '.[dev]'
	@touch .venv/installed $@
