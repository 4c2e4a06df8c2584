PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PPCCSIM := $(BIN)/ppccsim

PAPERS := vogel_kroll_1989 handbook_1993 vogel_mcmartin_1991

STUDIES := power skew_estimators calibration_levels

.PHONY: reproduce studies atlas test lint benchmark
.DELETE_ON_ERROR:

reproduce: $(VENV)/installed
	@for paper in $(PAPERS); do \
	    $(PPCCSIM) run configs/$$paper.toml -o results/$$paper.h5 --force && \
	    $(PPCCSIM) show results/$$paper.h5 --scale 1000 --format markdown > results/$$paper.md && \
	    $(PPCCSIM) show results/$$paper.h5 --errors --format csv > results/$$paper.csv || exit 1; \
	done
	@echo
	@for paper in vogel_kroll_1989 handbook_1993; do \
	    $(PPCCSIM) compare results/$$paper.h5 --format markdown > results/$${paper}_comparison.md; \
	    status=$$?; grep ' against ' results/$${paper}_comparison.md; [ $$status = 0 ] || exit 1; \
	done
	@for method in method1 method2; do \
	    fit="$(PPCCSIM) fit results/vogel_mcmartin_1991.h5 $$method --form vogel-mcmartin"; \
	    echo && $$fit && $$fit --format markdown > results/vogel_mcmartin_1991_$${method}_fit.md || exit 1; \
	done
	@$(PPCCSIM) show results/vogel_mcmartin_1991.h5 \
	    --plot results/vogel_mcmartin_1991_figure1.png > /dev/null

studies: $(VENV)/installed
	@for study in $(STUDIES); do \
	    $(PPCCSIM) run configs/$$study.toml -o results/$$study.h5 --force || exit 1; \
	done
	$(BIN)/python results/write_studies.py
	$(BIN)/python results/write_efficiency.py

atlas: $(VENV)/installed
	@for name in atlas calibration; do \
	    $(PPCCSIM) run configs/$$name.toml -o results/$$name.h5 --force && \
	    cp results/$$name.h5 ppccsim/tables/ || exit 1; \
	done

test: $(VENV)/installed-dev
	$(BIN)/pytest -n 2

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: $(VENV)/installed
	for script in speed scaling lookups files; do $(BIN)/python benchmarks/$$script.py || exit 1; done

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/installed
