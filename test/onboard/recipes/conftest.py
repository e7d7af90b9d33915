from pathlib import Path

import pytest

import flow_planner as fp


@pytest.fixture(scope="session")
def reach():
    return fp.solve(fp.load_scenario(Path(__file__).with_name("reach.yaml")))


@pytest.fixture(scope="session")
def breeze():
    return fp.solve(fp.load_scenario(Path(__file__).with_name("breeze.yaml")))
