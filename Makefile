PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
FOLDERS := models mcmc moves analysis runs

.PHONY: install links demo test test-tools lint exactness calibration kills speed move-values long-run accuracy papers

install: $(VENV)/installed links

# The top-level folders install inside one package. These ignored links give it that shape on disk,
# so that editors and mypy can follow every import.
links:
	@mkdir -p build/links && ln -sfn ../../app build/links/coalign
	@for folder in $(FOLDERS); do ln -sfn ../$$folder app/$$folder; done

# pip would compile on one core, the libraries' own tests too, and leave our source out.
$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --no-compile --editable '.[dev]'
	-$(BIN)/python -m compileall -q -j 0 -x /tests/ $(VENV)/lib app $(FOLDERS)
	touch $@

demo: install
	$(BIN)/coalign run examples/globins10.fasta -o globins10.coalign --overwrite

# Some tests run these programs, and are skipped without them.
test-tools:
	@which chromium hmmbuild iqtree2 codeml >/dev/null || \
		{ apt-get update -qq && apt-get install -qq --yes chromium hmmer iqtree paml; } >/dev/null || \
		echo "Could not install chromium, hmmer, iqtree and paml. Their tests will be skipped."

test:
	$(MAKE) --no-print-directory --jobs 2 lint test-tools
	$(BIN)/pytest -q -n 2 --dist loadgroup

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

EFFORT ?= 20
JOBS ?= 1
DATA_SETS ?= 200

# The statistical tests, with EFFORT times the draws.
exactness: install
	$(BIN)/pytest -q -rP --effort $(EFFORT) tests/mcmc tests/moves tests/app/testing \
		tests/runs/evidence tests/runs/results/test_ancestors.py

calibration: install
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m coalign.testing.sbc \
		--data-sets $(DATA_SETS) --jobs $(JOBS)

kills: install
	$(BIN)/python -m tests.kills

# Benchmarks. Run nothing beside them. `speed` needs bali-phy on PATH.
speed: install
	$(BIN)/python benchmarks/speed.py $(if $(PARTS),--parts $(PARTS))

long-run: install
	$(BIN)/python benchmarks/long_run.py examples/globins10.fasta

# BALIBASE is a folder of its references as FASTA. This needs muscle, mafft, iqtree2 and indelible.
accuracy: install
	$(BIN)/python benchmarks/simulated.py build/simulated
	$(BIN)/python benchmarks/accuracy.py $(if $(BALIBASE),$(BALIBASE)/*.fasta) build/simulated/*.fasta

# This needs clustalw, and SIMULATED, a folder of true alignments as FASTA.
papers: install
	mkdir -p build
	$(BIN)/python benchmarks/long_indels.py build/long-indels.png
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/strategies.py $(SIMULATED)/*.fasta $(BALIBASE)/BB11*.fasta
	$(BIN)/python benchmarks/quartets.py $(BALIBASE)/*.fasta

move-values: install
	$(BIN)/python benchmarks/moves.py examples/globins10.fasta examples/rrna25.fasta \
		--seconds 35 --jobs 2
