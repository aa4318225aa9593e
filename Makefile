PYTHON ?= python3
CORES ?= all
BIN := .venv/bin

.PHONY: demo study test test-fast lint docs release install

demo: .venv/installed
	$(BIN)/kpd study --cores $(CORES) --preset quick

study: .venv/installed
	$(BIN)/kpd study --cores $(CORES)

test: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

test-fast: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist loadfile -m "not slow"

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict kpd
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint --configfile workflow/presets/quick.yaml

docs: .venv/installed
	$(BIN)/python docs/make_config_reference.py

release: .venv/installed-dev
	$(BIN)/python -m benchmarks.publication

install: .venv/installed

.venv/installed: envs/requirements.txt pyproject.toml
	@$(PYTHON) envs/check_python.py
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -r envs/requirements.txt -e .
	touch $@

.venv/installed-dev: envs/requirements-dev.txt .venv/installed
	$(BIN)/pip install --quiet -r envs/requirements-dev.txt
	touch $@
