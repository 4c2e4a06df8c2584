PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PPCCSIM := $(BIN)/ppccsim

STUDIES := power skew_estimators calibration_levels which_statistic

.PHONY: reproduce families censored levels studies atlas test test-slow lint docs benchmark
.DELETE_ON_ERROR:

reproduce: $(VENV)/installed
	$(PPCCSIM) reproduce results --force

families: $(VENV)/installed
	$(PPCCSIM) run configs/new_families.toml -o results/new_families.h5 --force
	for family in tukey gamma t; do \
	    { $(PPCCSIM) show results/new_families.h5 $$family --across shape --format markdown \
	          --alpha 0.01 --alpha 0.05 --alpha 0.1 && echo && \
	      $(PPCCSIM) fit results/new_families.h5 $$family --max-terms 40 --format markdown; \
	    } > results/new_$$family.md || exit 1; \
	done
	$(PPCCSIM) show results/new_families.h5 --alpha 0.05 --plot results/new_families.png > /dev/null

censored: $(VENV)/installed
	$(PPCCSIM) run configs/censored.toml -o results/censored.h5 --force
	for family in normal weibull; do \
	    { $(PPCCSIM) show results/censored.h5 $$family --across censored_share --format markdown \
	          --alpha 0.01 --alpha 0.05 --alpha 0.1 && echo && \
	      $(PPCCSIM) fit results/censored.h5 $$family --format markdown; \
	    } > results/censored_$$family.md || exit 1; \
	done
	$(PPCCSIM) show results/censored.h5 --alpha 0.05 --plot results/censored.png > /dev/null

levels: $(VENV)/installed
	$(BIN)/python benchmarks/real_samples.py results

studies: $(VENV)/installed
	@for study in $(STUDIES); do \
	    $(PPCCSIM) run configs/$$study.toml -o results/$$study.h5 --force || exit 1; \
	done
	$(BIN)/python results/write_studies.py
	$(BIN)/python results/write_efficiency.py

atlas: $(VENV)/installed
	@for name in atlas calibration anderson_darling; do \
	    $(PPCCSIM) run configs/$$name.toml -o results/$$name.h5 --force && \
	    cp results/$$name.h5 ppccsim/tables/ || exit 1; \
	done
	$(BIN)/python -m ppccsim.experiments.far_atlas ppccsim/tables/far_tails.h5

test: $(VENV)/installed-dev
	$(BIN)/pytest -n 2 -m "not slow"

test-slow: $(VENV)/installed-dev
	$(BIN)/pytest -n 2 -m slow

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/installed-docs
	$(BIN)/mkdocs build --strict
	$(BIN)/jupyter nbconvert --execute --to html --output-dir site/examples examples/new_test.ipynb

benchmark: $(VENV)/installed
	for script in speed edf_speed revisions whole_jobs scaling lookups files large_files real_speed; do $(BIN)/python benchmarks/$$script.py || exit 1; done

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/installed

$(VENV)/installed-docs: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[docs]'
	touch $@ $(VENV)/installed
