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
# Gazebo has a conda environment of its own, and only `make gazebo` needs it.
GAZEBO ?= .venv-gazebo
GAZEBO_PACKAGES := python=3.11 gz-sim-python=10.1.0 gz-transport-python=15.0.2 gz-msgs-python=12.0.1 gz-math-python=9.0.0
INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check $(KEEP) --editable

.PHONY: demo gazebo check test test-long kernels lint bench paper clean

demo: $(VENV)/.installed
	mkdir -p out
	$(BIN)/flow_planner demo marine --output out/demo.png

gazebo: $(GAZEBO)/.installed-gazebo $(VENV)/.installed
	mkdir -p out
	$(BIN)/flow_planner gazebo --prefix $(GAZEBO) --output out/gazebo.png $(GAZEBO_ARGS)

# For use between commits: the tests of each folder that start no node and solve next to nothing.
QUICK := test/model test/numerics/grid test/numerics/scheme test/policy/test_policy.py test/export/test_formats.py \
	test/readers/test_scenario_files.py test/simulation/test_vessel.py test/display test/cli/test_inspect.py \
	test/onboard/test_navigator.py test/onboard/test_orders.py test/onboard/test_drive.py test/test_*.py
PYTEST = OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --dist worksteal

check:
	$(MAKE) --no-print-directory --jobs 2 lint kernels
	$(PYTEST) --numprocesses 2 --quiet -m 'not long' $(QUICK) $(PYTEST_ARGS)

# Much of a ROS test is waiting, hence four workers.
test:
	$(MAKE) --no-print-directory --jobs 2 lint kernels
	$(PYTEST) --numprocesses 4 -m 'not long' $(PYTEST_ARGS)

test-long: kernels
	$(PYTEST) --numprocesses 3 -m long $(PYTEST_ARGS)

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
	$(BIN)/python -m benchmarks.rules
	$(BIN)/python -m benchmarks.closures
	$(BIN)/python -m benchmarks.missions
	$(BIN)/python -m benchmarks.robustness
	$(INSTALL) '.[dask]' || echo "Dask could not be installed, so it is left out."
	$(BIN)/python -m benchmarks.batch
	$(BIN)/python -m benchmarks.node_timing

paper: $(VENV)/.installed
	$(BIN)/python -m benchmarks.paper

clean:
	rm -rf .venv .venv-* build dist install log out *.egg-info

$(VENV)/.installed: setup.py package.xml
	@echo 'Installing into $(VENV), which takes a minute or two.'
	$(PYTHON) -m venv $(VENV_OPTIONS) $(VENV)
	$(INSTALL) '.$(if $(ROS_EXTRA),[$(ROS_EXTRA)])'
	touch $@

$(GAZEBO)/.installed-gazebo:
	@command -v micromamba >/dev/null || { echo 'make gazebo needs micromamba on PATH, to install Gazebo from conda-forge.' >&2; exit 1; }
	@echo 'Installing Gazebo into $(GAZEBO), which takes a minute or two and over 3 GB.'
	micromamba create --quiet --yes --prefix $(abspath $(GAZEBO)) --override-channels --channel conda-forge $(GAZEBO_PACKAGES)
	touch $@

$(VENV)/.installed-test: $(VENV)/.installed
	$(INSTALL) '.[test,lint,grib,charts,dask]'
	touch $@
