PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
FOLDERS := models mcmc moves analysis runs

.PHONY: install links demo lowest quick test long kernels lint checked patches exactness calibration kills speed convergence move-values long-run accuracy papers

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

LOWEST ?= build/lowest
LOWER_BOUNDS := import tomllib; \
	needs = tomllib.load(open("pyproject.toml", "rb"))["project"]["dependencies"]; \
	print(*(need.replace(">=", "==") for need in needs), sep="\n")

# The demo, in an environment of its own with the lowest versions that pyproject.toml allows.
lowest:
	$(PYTHON) -m venv $(LOWEST)
	$(PYTHON) -c '$(LOWER_BOUNDS)' > $(LOWEST)/lowest.txt
	$(LOWEST)/bin/pip install --quiet --no-compile --requirement $(LOWEST)/lowest.txt --editable .
	$(LOWEST)/bin/coalign run examples/globins10.fasta -o $(LOWEST)/demo.coalign --overwrite $(OPTIONS)

# tests/conftest.py puts the slow tests first, so that both processes end together.
PYTEST := $(BIN)/pytest -q -n 2 --dist loadgroup --no-loadscope-reorder

quick: install
	$(PYTEST) -m 'not slow' $(OPTIONS)

# A test that needs chromium, HMMER, IQ-TREE or PAML is skipped without it.
test: install
	$(MAKE) --no-print-directory --jobs 2 lint kernels
	$(PYTEST) $(OPTIONS)

# The tests that take too long for `make test`.
long: install kernels
	$(PYTEST) --long -m long $(OPTIONS)

# Otherwise both test processes would compile the same kernels at the same time.
kernels: install
	$(BIN)/coalign run examples/globins10.fasta -o build/kernels.coalign --overwrite --quiet \
		--chains 1 --burn-in 2 --draws 2 2>build/kernels.log || { cat build/kernels.log; false; }

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

EFFORT ?= 20
JOBS ?= 1
DATA_SETS ?= 200

# The statistical tests, with EFFORT times the draws.
exactness: install
	$(PYTEST) -rP --long --effort $(EFFORT) -m statistical $(OPTIONS)

# Every move's exactness test, with bounds checks and none of the patches of numba.
checked: install
	COALIGN_CHECKED=1 NUMBA_OPT=1 $(BIN)/pytest -q -W error::pytest.PytestUnraisableExceptionWarning \
		--long -k test_move_keeps_exact_draws_exact tests/moves

calibration: install
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m coalign.testing.sbc \
		--data-sets $(DATA_SETS) --jobs $(JOBS)

kills: install
	$(BIN)/python -m tests.kills

# Benchmarks. Run nothing beside them. `speed` needs bali-phy, mb, mafft, iqtree2 and indelible on
# PATH, and DATA, the folder of families that docs/performance.md describes.
speed: install
	DATA=$(DATA) $(BIN)/python benchmarks/speed.py $(if $(PARTS),--parts $(PARTS))

# PANELS is a folder with panel.txt and panel-large.txt, which list FASTA files. BASELINE is a
# checkout of another version, to compare mixing with. This needs bali-phy, for the time scale.
convergence: install
	$(BIN)/python benchmarks/convergence.py $(if $(PARTS),--parts $(PARTS)) \
		$(if $(PANELS),--small $(PANELS)/panel.txt --large $(PANELS)/panel-large.txt) \
		$(if $(BASELINE),--baseline $(BASELINE)) $(OPTIONS)

patches: install
	$(BIN)/python benchmarks/patches.py examples/globins10.fasta examples/rrna25.fasta

long-run: install
	$(BIN)/python benchmarks/long_run.py examples/globins10.fasta

# BALIBASE is a folder of its references as FASTA, and REFERENCES lists any other such files. This
# needs muscle, mafft, iqtree2 and indelible.
accuracy: install
	$(BIN)/python benchmarks/simulated.py build/simulated
	$(BIN)/python benchmarks/accuracy.py $(if $(BALIBASE),$(BALIBASE)/*.fasta) $(REFERENCES) \
		build/simulated/*.fasta

# This needs clustalw, and SIMULATED, a folder of true alignments as FASTA.
papers: install
	mkdir -p build
	$(BIN)/python benchmarks/long_indels.py build/long-indels.png
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/strategies.py $(SIMULATED)/*.fasta $(BALIBASE)/BB11*.fasta
	$(BIN)/python benchmarks/quartets.py $(BALIBASE)/*.fasta

move-values: install
	$(BIN)/python benchmarks/moves.py examples/globins10.fasta examples/rrna25.fasta \
		--seconds 35 --jobs 2
