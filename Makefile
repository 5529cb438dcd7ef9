PYTHON ?= python3
BIN := .venv/bin
PIP_INSTALL := $(BIN)/python -m pip install --disable-pip-version-check -q -c constraints.txt
EMULATION := mmdebstrap debian-archive-keyring e2fsprogs qemu-system-x86 qemu-utils \
	gcc libc6-dev gcc-avr avr-libc arduino-core-avr libsimavr-dev libelf-dev

.PHONY: demo test test-system lint bench drive manual clean

demo: .venv/.product
	$(BIN)/bcid demo $(ARGS)

test: lint
	scripts/system-packages
	$(BIN)/pytest -n 3 --dist worksteal $(ARGS)
	scripts/check-install wheel

# A booted system and an ARM processor, both emulated. ARGS=machine or ARGS=arm runs one part.
test-system: .venv/.product
	scripts/system-packages $(EMULATION)
	$(BIN)/python -m system_tests $(ARGS)

lint: .venv/.tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# Run it on an idle machine. The peers get an environment of their own.
bench: .venv/.tests .venv-bench/.peers
	scripts/system-packages
	.venv-bench/bin/python -m benchmarks.decoder_speed
	$(BIN)/python -m benchmarks.latency
	$(BIN)/python -m benchmarks.footprint
	$(BIN)/python -m benchmarks.memory
	$(BIN)/python -m benchmarks.soak

# Half an hour round the course for each person, on real EEG. ARGS=--help lists the options.
drive: .venv/.tests
	$(BIN)/python -m benchmarks.drive $(ARGS)

manual: .venv/.tests
	$(BIN)/python scripts/write_reference.py
	$(BIN)/mkdocs build

clean:
	rm -rf .venv .venv-bench .venv-toolbox .venv-moabb build dist

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"bcid needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; scripts/system-packages python3-venv; $(PYTHON) -m venv .venv; }

.venv/.product: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP_INSTALL) -e .
	touch $@

.venv/.tests: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP_INSTALL) -e '.[test]'
	touch $@ .venv/.product

.venv-bench/.peers: pyproject.toml constraints.txt benchmarks/requirements.txt
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/pip install -q -c constraints.txt -e . -r benchmarks/requirements.txt
	.venv-bench/bin/pip install -q --no-deps metabci==0.2.0
	touch $@
