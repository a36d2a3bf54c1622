# Every target sets up what it needs: the compiler, a virtual environment and the package.
PYTHON ?= python3
VENV ?= .venv
DEST ?= build/cmaq
RELEASE ?= 5.5
LOWEST ?= build/lowest
BIN := $(abspath $(VENV))/bin
export PYTHON
# One line for each step, and its log only if it fails.
STEP := scripts/step

COMPILER := $(if $(filter default,$(origin FC)),gfortran,$(FC))
SYSTEM := $(COMPILER):gfortran cc:gcc python-venv:python3-venv python-headers:python3-dev
# The tests build the examples, and open a report in a browser.
SYSTEM_DEV := $(SYSTEM) cmake:cmake pkg-config:pkg-config mpirun:openmpi-bin mpi-headers:libopenmpi-dev git:git tcsh:tcsh \
  chromium:chromium
SOURCES := meson.build meson_options.txt pyproject.toml $(shell find fortran python -type f -not -name '*.pyc')

.PHONY: help demo dev test test-quick test-fortran test-compilers test-lowest cmaq lint docs bench bench-quick wheel packages clean system-dev

help:  ## list the targets
	@sed -n 's/^\([a-z-]*\):.*## /make \1\t/p' Makefile | expand -t 20

demo: $(VENV)/installed  ## make up some storms, and run every step on them
	@echo "Running $(VENV)/bin/lnox demo ..."
	@$(BIN)/lnox demo --overwrite

dev: $(VENV)/pyvenv.cfg system-dev  ## install in place, so that an edit, in Fortran too, needs no new install
	@PYTHON=$(BIN)/python scripts/install-editable dev
	@touch $(VENV)/editable

test: test-fortran  ## run all the tests
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

test-quick: $(VENV)/installed-dev  ## run the first tests of each file, in about a minute
	$(BIN)/python -m pytest --quick --numprocesses auto --maxprocesses 4 --dist worksteal

test-fortran: export PATH := $(BIN):$(PATH)
test-fortran: $(VENV)/installed-dev  ## run the Fortran tests, optimised, with traps and with fast math
	meson setup --reconfigure build/release -Dpython=false -Dwerror=true >/dev/null
	meson test -C build/release --print-errorlogs
	meson setup --reconfigure build/traps -Dpython=false -Dwerror=true --buildtype=debug \
	  -Dfortran_args='-fcheck=all,no-array-temps -ffpe-trap=invalid,zero,overflow -finit-real=snan' >/dev/null
	meson test -C build/traps --print-errorlogs
	meson setup --reconfigure build/fast -Dpython=false -Dopenmp=disabled -Dfortran_link_args=-ffast-math \
	  -Dfortran_args='-O3 -ffast-math -fno-automatic -fno-realloc-lhs' >/dev/null
	meson test -C build/fast --print-errorlogs

test-compilers: export PATH := $(BIN):$(PATH)
test-compilers: $(VENV)/installed-dev  ## run them with ifx, flang and two gfortrans: make test-compilers [COMPILERS=ifx]
	scripts/test-compilers $(COMPILERS)

test-lowest: system-dev  ## run the Python tests on the oldest libraries allowed: make test-lowest [TESTS=tests/jobs]
	@$(STEP) "Making the environment $(LOWEST)" $(PYTHON) -m venv $(LOWEST)
	@$(PYTHON) scripts/lowest-versions >$(LOWEST)/pins.txt
	@$(STEP) "Compiling lnox and installing it with the oldest libraries" \
	  env -u PYTHONPATH $(LOWEST)/bin/pip install --constraint $(LOWEST)/pins.txt '.[dev]'
	env -u PYTHONPATH $(LOWEST)/bin/python -m pytest $(TESTS)

cmaq:  ## export the drop-in: make cmaq [DEST=build/cmaq] [RELEASE=5.5]
	@scripts/export-cmaq "$(DEST)" $(RELEASE)

lint: $(VENV)/installed-dev  ## run ruff, mypy and fortitude
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/fortitude check

docs: $(VENV)/docs-tools  ## build the manual as a searchable site in build/site; a broken link fails
	$(BIN)/zensical build --strict --clean

bench: $(VENV)/installed-dev  ## print the ratios of docs/performance.md
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest benchmarks --benchmark-quiet -q $(BENCH)

bench-quick:  ## measure the headline ratios in 3 minutes, and draw them in build/benchmarks.png
	@$(MAKE) --no-print-directory bench BENCH=--headlines=build/benchmarks.png

wheel: $(VENV)/wheel-tools  ## build a Linux wheel in dist/ that installs with no compiler
	@$(STEP) "Compiling lnox into a wheel with its Fortran runtime" $(BIN)/python scripts/build-wheel . dist
	@echo "Wrote $$(ls -t dist/*.whl | head -n 1)"

packages: $(VENV)/wheel-tools  ## try the wheel, a git and an editable install outside the checkout
	@scripts/install-system-packages git:git
	@PYTHON=$(BIN)/python scripts/check-packages

clean:  ## remove everything that make made
	rm -rf $(VENV) build dist lnox-demo .cache

system-dev:
	@scripts/install-system-packages $(SYSTEM_DEV)

$(VENV)/pyvenv.cfg:
	@scripts/install-system-packages $(SYSTEM)
	@$(STEP) "Making the environment $(VENV)" $(PYTHON) -m venv $(VENV)

$(VENV)/wheel-tools: $(VENV)/pyvenv.cfg pyproject.toml
	@scripts/install-system-packages $(SYSTEM)
	@$(STEP) "Installing the tools that build a wheel" $(BIN)/pip install $$($(BIN)/python -c \
	  'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["dependency-groups"]["wheel"])')
	@touch $@

# The site needs only the tools of the extra, so lnox is not compiled for it.
$(VENV)/docs-tools: $(VENV)/pyvenv.cfg pyproject.toml
	@$(STEP) "Installing the tools that build the manual" $(BIN)/pip install $$($(BIN)/python -c \
	  'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["project"]["optional-dependencies"]["docs"])')
	@touch $@

# pip would compile the Python modules on one core.
install = test -e $(VENV)/editable || { \
  $(STEP) "Compiling lnox and installing it with $(2), which can take minutes" $(BIN)/pip install --no-compile '.[$(1)]' && \
  { $(BIN)/python -m compileall -qq -j 0 $(VENV)/lib >/dev/null 2>&1 || true; }; }

$(VENV)/installed: $(VENV)/pyvenv.cfg $(SOURCES)
	@scripts/install-system-packages $(SYSTEM)
	@$(call install,plot,its libraries)
	@touch $@

$(VENV)/installed-dev: $(VENV)/pyvenv.cfg $(SOURCES)
	@scripts/install-system-packages $(SYSTEM_DEV)
	@$(call install,dev,the development tools)
	@touch $@ $(VENV)/installed
