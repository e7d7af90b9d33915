# Each target sets up the virtual environment that it needs.
PYTHON ?= python3

ifdef ROS_DISTRO
# A sourced ROS brings rclpy, built for the system's Python and NumPy. The wheels must not be installed over it.
# Numba cannot be imported beside the older coverage that colcon may bring.
VENV ?= .venv-$(ROS_DISTRO)
VENV_OPTIONS := --system-site-packages
ROS_EXTRA :=
KEEP := $(shell $(PYTHON) -c 'import numpy; print("numpy==" + numpy.__version__)') 'coverage>=7.6.1'
else
VENV ?= .venv
ROS_EXTRA ?= ros
endif

BIN := $(VENV)/bin
# This peer of the benchmarks needs an older NumPy than the rest.
HALEM := .venv-halem
INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check $(KEEP) --editable

.PHONY: demo test kernels lint bench paper clean

demo: $(VENV)/.installed
	mkdir -p out
	$(BIN)/flow_planner demo marine --output out/demo.png

# Much of a ROS test is waiting, hence four workers.
test: export OPENBLAS_NUM_THREADS = 1
test:
	$(MAKE) --no-print-directory --jobs 2 lint kernels
	$(BIN)/python -m pytest --numprocesses 4 --dist worksteal $(PYTEST_ARGS)

# Compiled beside the linters, or the tests' workers would all wait for them.
kernels: $(VENV)/.installed-test
	$(BIN)/python -c 'from flow_planner.solver.background.worker import load_kernels; load_kernels()'

lint: $(VENV)/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

bench: $(VENV)/.installed
	$(INSTALL) '.[bench]' || echo "The peer solvers could not be installed, so they are left out."
	$(BIN)/python -m benchmarks.speed
	$(PYTHON) -m venv $(HALEM) && $(HALEM)/bin/pip install --quiet halem 'numpy<2.3' scipy matplotlib || true
	$(BIN)/python -m benchmarks.forecasts --halem $(HALEM)/bin/python $(FORECASTS)
	$(BIN)/python -m benchmarks.robustness
	$(INSTALL) '.[dask]' || echo "Dask could not be installed, so it is left out."
	$(BIN)/python -m benchmarks.batch
	$(BIN)/python -m benchmarks.node_timing

paper: $(VENV)/.installed
	$(BIN)/python -m benchmarks.paper

clean:
	rm -rf .venv .venv-* build dist install log out *.egg-info

$(VENV)/.installed: setup.py package.xml
	$(PYTHON) -m venv $(VENV_OPTIONS) $(VENV)
	$(INSTALL) '.$(if $(ROS_EXTRA),[$(ROS_EXTRA)])'
	touch $@

$(VENV)/.installed-test: $(VENV)/.installed
	$(INSTALL) '.[test,lint,grib,charts,dask]'
	touch $@
