# Each target sets up all that it needs. The system packages are listed in scripts/system-packages.

BIN := .venv/bin
LIBRARY := emulator/v4l2_mock/doors/preload/libv4l2-mock.so
C_SOURCES := $(wildcard emulator/*/*.[ch])
PYTEST_FLAGS ?= --numprocesses auto --maxprocesses 4 --dist loadgroup
QUICK_TESTS := $(addprefix tests/,abi video driver faults profile test_docs.py) --ignore tests/profile/test_migration.py

.PHONY: demo check test lint pythons bench dist arm64 bare-debian
.NOTPARALLEL:

demo: packages-demo .venv/has-runtime $(LIBRARY)
	@PATH="$(CURDIR)/$(BIN):$$PATH" scripts/demo

check: packages-check lint $(LIBRARY)
	$(BIN)/pytest --quiet --numprocesses auto --maxprocesses 4 $(QUICK_TESTS)

test: packages-test .venv/has-everything $(LIBRARY)
	@PYTHONPATH=tests $(BIN)/python -m rig
	$(BIN)/pytest $(PYTEST_FLAGS)

lint: packages-lint .venv/has-everything build/lint/c-has-passed
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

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

$(LIBRARY): $(C_SOURCES) scripts/build_library.py
	$(BIN)/python scripts/build_library.py

build/lint/c-has-passed: $(C_SOURCES) scripts/build_library.py scripts/check_c_circles.py
	CFLAGS="$(CFLAGS) -Werror" $(BIN)/python scripts/build_library.py build/lint/libv4l2-mock.so
	printf '%s\n' emulator/preload emulator/loader | \
		xargs -P 2 -n 1 $(BIN)/python scripts/check_c_circles.py emulator/client emulator/syscalls
	@touch $@
