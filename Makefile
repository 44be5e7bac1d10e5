PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
COMPILE := $(BIN)/haulage compile

.PHONY: run test lint bench soak pins

# Flags go in ARGS: make run ARGS="--port 9000"
run: .venv/installed
	@exec $(BIN)/haulage serve $(ARGS)

# SYSTEM_PACKAGES=no installs nothing outside .venv.
test: .venv/installed-test
	@[ "$(SYSTEM_PACKAGES)" = no ] || .ci/system-packages || echo "Tests that need those are left out."
	$(COMPILE)
	$(BIN)/pytest -n 2 --dist loadfile $(ARGS)

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-bench
	$(COMPILE)
	$(BIN)/python -m benchmarks $(ARGS)

soak: .venv/installed-test
	$(COMPILE)
	$(BIN)/python -m benchmarks.soak $(ARGS)

# Pin the newest versions that pyproject.toml allows. Needs uv.
pins:
	uv pip compile --quiet --upgrade --universal --all-extras --python-version 3.11 \
		--no-header --no-annotate --output-file constraints.txt pyproject.toml

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"Haulage needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing Haulage into .venv"
	@$(INSTALL) --editable .
	@touch $@

.venv/installed-%: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing Haulage and its $* tools into .venv"
	@$(INSTALL) --editable ".[$*]"
	@touch $@ .venv/installed
