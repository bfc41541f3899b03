# Needs only Python 3.11 or later. Everything is installed into $(VENV).
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
LOWEST := .venv-lowest
EXAMPLE ?= 9-4
MARKS ?= not slow
NUMPY_EXTENSIONS := import numpy; print(*numpy.show_config("dicts")["SIMD Extensions"].get("found", []))

# The tests start many processes, which would each compile every module that they import.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-all baseline kernels lint figures tables bench campaign locking fits noise lowest clean

# The three commands on an example, with results and plots in out/.
run: $(VENV)/.has-slsim
	mkdir -p out
	$(BIN)/slsim coeffs configs/$(EXAMPLE).toml -o out/$(EXAMPLE).coeffs.h5 --plot --force
	$(BIN)/slsim transient configs/$(EXAMPLE).toml -o out/$(EXAMPLE).transient.h5 --plot --force
	$(BIN)/slsim iv-sweep configs/$(EXAMPLE).toml -o out/$(EXAMPLE).iv-sweep.h5 --plot --force

# The models and solvers are compiled beside mypy, and not once in each of pytest's workers.
test: $(VENV)/.has-extra-test
	$(MAKE) --no-print-directory -j 2 lint kernels
	$(BIN)/python -m pytest -n 2 --dist worksteal -m '$(MARKS)' $(PYTEST_ARGS)

# The same with the slow tests: the longer pages of the manual, more fits and more kills.
test-all:
	$(MAKE) --no-print-directory test MARKS=

# The tests on the instructions of the first x86-64 processors, in slsim's compiled code, NumPy, OpenBLAS and glibc's
# mathematics. These round differently, so a test that rests on rounding shows. PYTEST_ARGS can name some tests.
baseline: $(VENV)/.has-extra-test
	SLSIM_BASELINE=1 OPENBLAS_CORETYPE=Prescott GLIBC_TUNABLES=glibc.cpu.hwcaps=-AVX,-AVX2,-FMA,-FMA4 \
	NPY_DISABLE_CPU_FEATURES="$$($(BIN)/python -c '$(NUMPY_EXTENSIONS)')" $(MAKE) --no-print-directory test

kernels: $(VENV)/.has-extra-test
	$(BIN)/python -m tests.kernels

lint: $(VENV)/.has-extra-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy

# The pictures in docs/.
figures: $(VENV)/.has-slsim
	$(BIN)/python docs/figures.py

# The tables of docs/config.md and docs/results.md.
tables: $(VENV)/.has-slsim
	$(BIN)/python -m docs.tables

# Speed beside SciPy and CVODE. Run it on an idle machine.
bench: $(VENV)/.has-extra-bench
	$(BIN)/python -m benchmarks

# Seeded devices and drives: that their runs end well, and that their summaries are true.
campaign: $(VENV)/.has-extra-test
	$(BIN)/python -m tests.campaign

# 400 points under a sine: few may be unknown, and a longer run may not change a period.
locking: $(VENV)/.has-extra-test
	$(BIN)/python -m tests.locking

# Fits to the made-up measurements of 20 seeded devices.
fits: $(VENV)/.has-extra-test
	$(BIN)/python -m tests.made_up

# The statistics of the noise against the step, the linear theory and the design space.
noise: $(VENV)/.has-extra-test
	$(BIN)/python -m tests.studies.noise.long_checks

# The three commands and the tests of the compiler and of files, on the lowest versions that pyproject.toml allows.
# Use Python 3.11. The lowest typer imports rich, so the test of a light start-up is left out.
lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) .ci/lowest_versions.py > $(LOWEST)/versions.txt
	$(LOWEST)/bin/python -m pip install --quiet --disable-pip-version-check --constraint $(LOWEST)/versions.txt --editable . \
		pytest pytest-timeout xarray h5netcdf netCDF4
	touch $(LOWEST)/.has-slsim
	$(MAKE) --no-print-directory run VENV=$(LOWEST)
	$(LOWEST)/bin/python -m pytest -m 'not slow' -k 'not imports_nothing_heavy' --disable-warnings \
		tests/native tests/export/test_csv_table.py tests/batch/test_merge.py \
		tests/cli/test_commands.py $(addprefix tests/results/test_,store.py damage.py other_programs.py old_formats.py)

clean:
	rm -rf .venv $(LOWEST) out build dist .hypothesis .import_linter_cache .mypy_cache .pytest_cache .ruff_cache

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "slsim needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-slsim: pyproject.toml | $(BIN)/pip
	$(INSTALL) --editable .
	touch $@

# A target that needs the extra NAME of pyproject.toml depends on $(VENV)/.has-extra-NAME.
$(VENV)/.has-extra-%: pyproject.toml | $(BIN)/pip
	$(INSTALL) --no-compile --editable '.[$*]'
	touch $@
