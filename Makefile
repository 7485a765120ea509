PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
BROKER_TESTS := tests/peers/test_mosquitto.py

.PHONY: help demo test lint test-broker test-kernel soak soak-kernel bench wheel packages clean

help: ## list these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "make %-12s %s\n", $$1, $$2}' Makefile

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	@touch $@

demo: $(READY) ## show a radar being handled, in the simulator
	@$(BIN)/dfsd simulate radar

test: $(READY) ## the quick tests; every branch of the core must be covered
	$(BIN)/pytest -q -n auto tests/core tests/trial --cov=dfsd.core --cov-fail-under=100
	$(BIN)/pytest -q -rs -n auto --dist worksteal --ignore=tests/core --ignore=tests/trial \
		--ignore=$(BROKER_TESTS)

lint: $(READY) ## ruff on all code, mypy on the source
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict

test-broker: $(READY) ## daemons that talk through a real mosquitto, in real time
	$(BIN)/pytest -q -rs -n auto --dist worksteal $(BROKER_TESTS)

test-kernel: $(READY) ## the real kernel and hostapd, in QEMU (Debian 12; root the first time)
	$(BIN)/python -m tools.lab test --share

soak: $(READY) ## random faults for 10,000 simulated days, 200 with peers, then linked radios
	DFSD_SOAK_DAYS=10000 $(BIN)/pytest -q -s -n 2 tests/sim/test_any_order.py -k in_any_order
	DFSD_SOAK_DAYS=200 $(BIN)/pytest -q -s -n 2 tests/peers/test_any_broker.py
	DFSD_EXAMPLES=100 $(BIN)/pytest -q -n 2 tests/sim/test_linked_radios.py

soak-kernel: $(READY) ## 30 random runs on the oldest and the newest kernel
	$(BIN)/python -m tools.lab random --limit-s 7200

bench: $(READY) ## dfsd beside hostapd alone on the real kernel, then the daemon on this machine (root)
	$(BIN)/python -m tools.bench.kernel
	$(BIN)/python -m tools.lab run --kernel 6.1 --mips 250 -- python3 -m tools.lab.bench.footprint
	$(BIN)/python -m tools.bench.daemon
	$(BIN)/python -m tools.bench.simulator
	$(BIN)/python -m tools.bench.peers

wheel: $(READY) ## build dist/dfsd-*.whl
	$(BIN)/python -m build --wheel

packages: $(READY) ## build the .deb, the .apk, the .ipk and an OpenWrt feed into dist/
	@$(BIN)/python -m tools.packages

clean: ## remove all that the other targets made here
	rm -rf .venv build dist *.egg-info .coverage .hypothesis .mypy_cache .pytest_cache .ruff_cache
