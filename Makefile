PYTHON ?= python3
STUDIES ?= ../shared/data/studies
BIN := .venv/bin
LOWEST ?= .venv/lowest
NEWEST ?= .venv/newest
INSTALL_NEWEST := $(NEWEST)/bin/pip install --quiet
# Old libraries call what their newest dependencies have deprecated.
# The estimator checks of scikit-learn 1.6 do not load without the variable.
TEST_LOWEST := SCIPY_ARRAY_API=1 $(LOWEST)/bin/pytest -q -W ignore::DeprecationWarning
# pip would compile on one core, and the libraries' own tests too: half of the installation's time.
INSTALL := $(BIN)/pip install --quiet --no-compile
COMPILE := $(BIN)/python -m compileall -qq -j0 -x /tests/ .venv/lib elscreen || true

.PHONY: run test test-fast test-lowest test-newest lint generated paper bench bench-accuracy bench-truth bench-real bench-scale test-kills test-slurm clean

run: .venv/installed ## Analyse the example, into results/
	$(BIN)/elscreen run --config config.yaml

test: .venv/installed-dev ## The test suite
	$(BIN)/pytest -n 2 --dist loadgroup

test-fast: .venv/installed-dev ## All but the slow tests, for the inner loop
	$(BIN)/pytest -n 2 -q -m "not slow"

test-lowest: ## The quick tests and the rerun checks, on the lowest allowed versions; needs Python 3.11
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python tools/lowest.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/pip install --quiet --constraint $(LOWEST)/constraints.txt --editable '.[dev]'
	$(TEST_LOWEST) -m "not slow"
	$(TEST_LOWEST) tests/pipeline/test_stamps.py -m slow

test-newest: ## The quick tests, on the newest versions that pyproject.toml allows
	$(PYTHON) -m venv --clear $(NEWEST)
	$(INSTALL_NEWEST) --editable '.[dev]'
	@# Again without the test tools, which would hold some versions back.
	PIP_UPGRADE_STRATEGY=eager $(INSTALL_NEWEST) --upgrade --editable .
	$(NEWEST)/bin/pytest -n 2 -q -m "not slow" -W ignore::DeprecationWarning

lint: .venv/installed-dev ## Style, types and the workflow's lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint --config outdir=.venv/lint

generated: .venv/installed ## Rewrite the config's schema and page, and the conda environment
	$(BIN)/python tools/generate.py

paper: .venv/installed ## The paper's five tables, into results/paper/
	$(BIN)/snakemake --cores all paper

bench: .venv/installed-dev ## Speed, beside other screeners
	$(BIN)/python -m benchmarks.speed

bench-accuracy: .venv/installed-dev ## p-value levels, COSSO, selection and validation
	$(BIN)/python -m benchmarks.accuracy

bench-truth: .venv/installed-dev ## True and false genes, beside limma, sva and edgeR; needs R and STUDIES
	$(BIN)/python -m benchmarks.truth "$(STUDIES)"
	$(BIN)/python -m benchmarks.joint "$(STUDIES)"

bench-real: .venv/installed-dev ## Published studies, beside R's figures: make bench-real STUDIES=folder
	$(BIN)/python -m benchmarks.real "$(STUDIES)"
	$(BIN)/python -m benchmarks.signature "$(STUDIES)"

bench-scale: .venv/installed-dev ## Time and memory on large studies; needs 10 GB of disk
	$(BIN)/python -m benchmarks.scale

test-kills: .venv/installed ## Runs killed at random moments
	$(BIN)/python -m benchmarks.kills

test-slurm: .venv/installed ## The workflow on a private three-node SLURM; needs root on Debian
	tests/cluster/run.sh $(BIN)/python

clean:
	rm -rf .venv

.venv/installed: requirements/run.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("elscreen needs Python 3.11 or later. Try: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(INSTALL) --requirement requirements/run.txt
	$(INSTALL) --no-deps --editable .
	$(COMPILE)
	touch $@

.venv/installed-dev: requirements/dev.txt .venv/installed
	$(INSTALL) --constraint requirements/run.txt --requirement requirements/dev.txt
	$(COMPILE)
	touch $@
