PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed

# Real EEG for `make results`, `make bundled` and `make screener`.
EEGAD_SHARED ?= ../shared
ADFTD ?= $(EEGAD_SHARED)/data/adftd-excerpt
EEGMAT ?= $(EEGAD_SHARED)/data/eegmat
MUMTAZ ?= $(EEGAD_SHARED)/data/mumtaz
APAVA ?= $(EEGAD_SHARED)/data/apava-fragment
HEADSET ?= $(EEGAD_SHARED)/data/headset

.PHONY: install demo test test-long test-slurm test-browser lint sources golden docs docs-serve docs-pictures notebooks bench scale results bundled screener constraints

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install -c constraints.txt -e '.[dev]'
	touch $@

# The demo needs no extras and none of the tools for development.
$(BIN)/eegad:
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install -c constraints.txt -e .

demo: $(BIN)/eegad
	$(BIN)/python -m eegad.train model=adformer_small data=demo split=kfold

test: install
	$(BIN)/python -m pytest -n 2 --dist loadfile -m "not long"

test-long: install
	$(BIN)/python -m pytest -m long

# Starts and stops a SLURM of its own. It needs Debian's slurmctld, slurmd, slurm-client and munge.
test-slurm: install
	$(BIN)/python -m pytest -m slurm tests/cluster

# Opens every page of the manual and each kind of report. It needs Chromium on the PATH.
test-browser: docs
	$(BIN)/python -m pytest -m browser tests/browser

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# After any change to the code that computes results. CONTRIBUTING.md says when to raise a version.
sources: install
	$(BIN)/python -m eegad.provenance

golden: sources
	EEGAD_RECORD_GOLDEN=1 $(BIN)/python -m pytest tests/provenance/test_*_stages.py

docs: install
	$(BIN)/mkdocs build --strict

docs-serve: install
	$(BIN)/mkdocs serve

# Draws the diagrams, and follows the tutorial to renew its output and screenshots. It needs Chromium.
docs-pictures: install
	$(BIN)/python docs/tools/diagrams.py
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python docs/tools/tutorial.py

# Runs the notebooks and stores their output, which the manual shows.
notebooks: install
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python docs/tools/notebooks.py

bench: install
	$(BIN)/python -m eegad.bench

scale: install
	$(BIN)/python -m eegad.bench.scale

STUDIES := adformer_full adformer mtdnet dtca lead models sweep options
RESULTS ?= outputs/results
ROOTS = data.root=$(ADFTD)
results-lead: ROOTS = +data.options.adftd.root=$(ADFTD) +data.options.eegmat.root=$(EEGMAT)

# One thread each, as the figures were measured; `make -j2 results` runs two studies at once.
results: $(STUDIES:%=results-%)
results-%: install
	OMP_NUM_THREADS=1 $(BIN)/eegad train experiment=excerpt/$* $(ROOTS) hydra.sweep.dir=$(RESULTS)/$*
	$(BIN)/eegad report $(RESULTS)/$* --plots $(RESULTS)/$*/plots

# Refits the default model of `eegad predict`, and prints its tables by lab beside those of RIVALS.
RIVALS ?= screener spectral adformer_small mtdnet
bundled: install $(RIVALS:%=rival-%)
	OMP_NUM_THREADS=1 $(BIN)/python -m eegad.prediction.bundled --stress --adftd "$(ADFTD)" \
		--eegmat "$(EEGMAT)" --mumtaz "$(MUMTAZ)" --apava "$(APAVA)" --headset "$(HEADSET)" \
		--rivals $(subst adformer_small/0,adformer_small/0/fold-00,$(RIVALS:%=outputs/bundled/%/0))
rival-%: install
	OMP_NUM_THREADS=1 $(BIN)/eegad train experiment=excerpt/models model=$* data.root="$(ADFTD)" \
		hydra.sweep.dir=outputs/bundled/$*

SCREENER = $(BIN)/eegad train data=adftd data.root="$(ADFTD)" resume=false
CONFIRM = $(SCREENER) split=kfold split.repeats=3 seed=101
TWO := 'data.classes=[HC,AD]'
CARD := outputs/screener

# Rebuilds the checkpoint of `--model screener` and prints its tables.
screener: install
	$(SCREENER) model=screener $(TWO) split=none hydra.run.dir=$(CARD)/final
	cp $(CARD)/final/model.ckpt src/eegad/prediction/screener.ckpt
	$(CONFIRM) model=screener $(TWO) hydra.run.dir=$(CARD)/two
	$(CONFIRM) model=spectral $(TWO) hydra.run.dir=$(CARD)/spectral
	$(CONFIRM) model=spectral $(TWO) split.validation=0 hydra.run.dir=$(CARD)/spectral-all
	$(CONFIRM) model=screener hydra.run.dir=$(CARD)/three
	$(CONFIRM) model=spectral split.validation=0 hydra.run.dir=$(CARD)/spectral-three
	$(BIN)/python -m eegad.prediction.card --model screener --other "$(EEGMAT)" \
		$(addprefix $(CARD)/,two spectral spectral-all three spectral-three)

# Pins what is installed now. Run it after an upgrade has passed the tests.
constraints:
	$(BIN)/python -m pip freeze --exclude-editable | sed 's/+.*//' > constraints.txt
