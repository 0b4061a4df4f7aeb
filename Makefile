# Every target sets up what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin
# Where cmsisdsp has no wheel, these shorten its build. Its own library is still compiled with -O3.
INSTALL := CMAKE_BUILD_PARALLEL_LEVEL=4 CFLAGS="-O1 -g0" $(BIN)/pip install --quiet
# Each worker has a core, so the threads of its linear algebra would only wait for each other.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --dist worksteal

.PHONY: demo quick test arm test-arm lint benchmarks

demo: .venv/installed
	$(BIN)/skna demo --out build/demo --force

quick: .venv/installed-dev
	$(PYTEST) -m "not slow" tests/test_imports.py tests/coeffs tests/device tests/host

test: .venv/installed-dev
	$(PYTEST)

arm: .venv/installed-dev
	$(BIN)/python -m skna_tools.firmware.qemu

test-arm: arm
	$(PYTEST) --arm --first-cases hil/tests

lint: .venv/installed-dev .venv/stubs
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --config-file device/mypy.ini

benchmarks: arm
	$(BIN)/skna bench
	$(BIN)/skna bench --app
	set -e; for script in benchmarks/*.py; do $(BIN)/python $$script; done

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(INSTALL) --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(INSTALL) --no-compile --editable ".[dev]"
	touch $@ .venv/installed

# Apart from the other packages, because they would hide CPython's own stubs.
.venv/stubs: | $(BIN)/pip
	$(BIN)/pip install --quiet --target $@ "micropython-rp2-rpi-pico2-w-stubs==1.29.*"
