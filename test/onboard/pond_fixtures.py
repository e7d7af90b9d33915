"""Two small solved scenarios, shared by the tests of the navigator and of the nodes."""

from pathlib import Path

import pytest

import flow_planner as fp
from flow_planner.files import cache_folder

POND = Path(__file__).with_name("pond.yaml")
START, GOAL, ISLAND, CUT_OFF = (5.0, 12.0), (34.0, 15.0), (20.0, 14.0), (2.0, 28.0)
LAGOON = Path(__file__).with_name("lagoon.yaml")


@pytest.fixture(scope="session")
def pond():
    policies = fp.solve(fp.load_scenario(POND))
    policies.warm_up()
    return policies


@pytest.fixture(scope="session")
def lagoon():
    policies = fp.solve(fp.load_scenario(LAGOON))
    policies.warm_up()
    return policies


@pytest.fixture
def solutions(tmp_path, monkeypatch):
    """An empty solution cache, beside the kernels that have been compiled already."""
    root = tmp_path / "cache"
    root.mkdir()
    (root / "kernels").symlink_to(cache_folder("kernels"))
    monkeypatch.setenv("FLOW_PLANNER_CACHE", str(root))
    return root / "solutions"
