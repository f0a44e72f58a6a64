BIN := .venv/bin
# The tests start hundreds of interpreters. None should compile the package again, or start BLAS's threads.
PYTEST := env -u PYTHONDONTWRITEBYTECODE OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --dist worksteal
TEST_PACKAGES := ffmpeg python3-pyqt5.qtsvg soapysdr-module-hackrf soapysdr-module-rtlsdr

.PHONY: setup demo test test-recipes test-compilers test-install test-lowest lint bench sanitize clean

setup:
	@scripts/setup.sh

demo: setup
	$(BIN)/reldec demo

test:
	@scripts/setup.sh test
	@bash -c 'source scripts/apt.sh && apt_install $(TEST_PACKAGES)'
	$(PYTEST) -m "not compilers and not recipes"

test-recipes:
	@scripts/setup.sh test
	@bash -c 'source scripts/apt.sh && apt_install $(TEST_PACKAGES)'
	$(PYTEST) -m recipes

test-compilers:
	@scripts/setup.sh test
	@scripts/setup_cross.sh
	$(PYTEST) -m compilers tests/kernels

test-install:
	@scripts/setup.sh dev
	scripts/check_install.sh

test-lowest:
	scripts/check_lowest.sh

lint:
	@scripts/setup.sh lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(BIN):$$PATH" cython-lint reldec_sdr
	$(BIN)/mypy
	$(BIN)/lint-imports

# Peers are optional: make bench AFF3CT=path/to/aff3ct PEERS_5G="path/to/srsran.so path/to/oai.so" DVBS2_RX=path
bench:
	@scripts/setup.sh test
	$(BIN)/python -m benchmarks.peers.gr_fec
	$(BIN)/python -m benchmarks.peers.against_ldpc_package
	$(if $(AFF3CT),$(BIN)/python -m benchmarks.peers.against_aff3ct $(AFF3CT),@echo "No AFF3CT=path given; skipped")
	$(if $(PEERS_5G),$(BIN)/python -m benchmarks.peers.against_5g $(PEERS_5G),@echo "No PEERS_5G=paths given; skipped")
	$(BIN)/python -m benchmarks.learning.layers
	$(BIN)/python -m benchmarks.decoders.long_frames
	$(BIN)/python -m benchmarks.decoders.search losses
	$(BIN)/python -m benchmarks.decoders.calibration
	$(BIN)/python -m benchmarks.link.sync_words
	$(BIN)/python -m benchmarks.link.link_speed
	$(BIN)/python -m benchmarks.link.listening
	$(if $(DVBS2_RX),$(BIN)/python -m benchmarks.peers.against_dvbs2rx speed $(DVBS2_RX),@echo "No DVBS2_RX=path given; skipped")
	$(BIN)/python -m benchmarks.satellite.dvbs2_speed
	$(BIN)/python -m benchmarks.decoders.made_codes time
	$(BIN)/python -m benchmarks.decoders.shell_decoding
	$(BIN)/python -m benchmarks.decoders.latency
	$(BIN)/python -m benchmarks.decoders.scaling
	$(BIN)/python -m benchmarks.simulation.simulator
	$(BIN)/python -m benchmarks.simulation.choosing
	$(BIN)/python -m benchmarks.learning.training_time

sanitize:
	@scripts/setup.sh test
	scripts/sanitize.sh

clean:
	rm -rf .venv build dist *.egg-info
	find reldec_sdr -name '*.so' -delete
