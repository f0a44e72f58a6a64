BIN := .venv/bin

.PHONY: setup demo test test-install test-lowest lint bench sanitize clean

setup:
	@scripts/setup.sh

demo: setup
	$(BIN)/reldec demo

test: setup
	@scripts/setup_cross.sh
	$(BIN)/pytest -q -n auto

test-install: setup
	scripts/check_install.sh

test-lowest:
	scripts/check_lowest.sh

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(BIN):$$PATH" cython-lint reldec_sdr
	$(BIN)/mypy
	$(BIN)/lint-imports

# Peers are optional: make bench AFF3CT=path/to/aff3ct PEERS_5G="path/to/srsran.so path/to/oai.so" DVBS2_RX=path
bench: setup
	$(BIN)/python benchmarks/gr_fec.py
	$(BIN)/python benchmarks/against_ldpc_package.py
	$(if $(AFF3CT),$(BIN)/python benchmarks/against_aff3ct.py $(AFF3CT),@echo "No AFF3CT=path given; skipped")
	$(if $(PEERS_5G),$(BIN)/python benchmarks/against_5g.py $(PEERS_5G),@echo "No PEERS_5G=paths given; skipped")
	$(BIN)/python benchmarks/layers.py
	$(BIN)/python benchmarks/long_frames.py
	$(BIN)/python benchmarks/search.py losses
	$(BIN)/python benchmarks/calibration.py
	$(BIN)/python benchmarks/sync_words.py
	$(BIN)/python benchmarks/link_speed.py
	$(if $(DVBS2_RX),$(BIN)/python benchmarks/against_dvbs2rx.py speed $(DVBS2_RX),@echo "No DVBS2_RX=path given; skipped")
	$(BIN)/python benchmarks/dvbs2_speed.py
	$(BIN)/python benchmarks/made_codes.py time
	$(BIN)/python benchmarks/shell_decoding.py
	$(BIN)/python benchmarks/latency.py
	$(BIN)/python benchmarks/scaling.py
	$(BIN)/python benchmarks/simulator.py
	$(BIN)/python benchmarks/training_time.py

sanitize: setup
	scripts/sanitize.sh

clean:
	rm -rf .venv build dist *.egg-info
	find reldec_sdr -name '*.so' -delete
