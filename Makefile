# Each target sets up all that it needs. The system packages are listed in scripts/system-packages.

BIN := .venv/bin
LIBRARY := emulator/v4l2_mock/doors/preload/libv4l2-mock.so
PYTEST_FLAGS ?= --numprocesses auto --maxprocesses 4 --dist loadgroup
# These need no package beyond lint's.
QUICK_TESTS := $(addprefix tests/,abi arithmetic driver faults profile test_docs.py)

.PHONY: demo check test lint pythons bench dist arm64 bare-debian
.NOTPARALLEL:

demo: packages-demo .venv/has-runtime $(LIBRARY)
	@PATH="$(CURDIR)/$(BIN):$$PATH" scripts/demo

check: lint $(LIBRARY)
	$(BIN)/pytest --quiet --numprocesses auto --maxprocesses 4 -m "not guest" $(QUICK_TESTS)

test: packages-test .venv/has-everything $(LIBRARY)
	@PYTHONPATH=tests $(BIN)/python -m rig
	$(BIN)/pytest $(PYTEST_FLAGS)

lint: packages-lint .venv/has-everything
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	CFLAGS="$(CFLAGS) -Werror" $(BIN)/python scripts/build_library.py build/lint/libv4l2-mock.so
	$(BIN)/python scripts/check_c_circles.py emulator/client emulator/syscalls emulator/preload
	$(BIN)/python scripts/check_c_circles.py emulator/client emulator/syscalls emulator/loader

pythons: packages-test .venv/has-everything
	$(BIN)/pytest --verbose tests/pythons

bench: packages-bench .venv/has-everything $(LIBRARY)
	@$(BIN)/python -m compileall -q emulator
	$(BIN)/python benchmarks/run.py

dist: packages-dist .venv/has-dist
	$(BIN)/python scripts/build_dist.py dist

arm64: packages-arm64 .venv/has-everything dist
	$(BIN)/pytest --verbose --tb=short --maxfail=5 tests/arm64

# make puts KEEP and PYTEST_FLAGS in the script's environment. The script asks .venv's pip for the machine's settings.
bare-debian: packages-bare
	@scripts/make-venv
	@scripts/bare-debian $(RELEASE)

packages-%:
	@scripts/system-packages $*

.venv/has-runtime: pyproject.toml
	@scripts/make-venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/has-dist: pyproject.toml
	@scripts/make-venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dist]'
	@touch $@ .venv/has-runtime

.venv/has-everything: pyproject.toml
	@scripts/make-venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev,dist,fs]'
	@touch $@ .venv/has-dist .venv/has-runtime

$(LIBRARY): $(wildcard emulator/*/*.[ch]) scripts/build_library.py
	$(BIN)/python scripts/build_library.py
