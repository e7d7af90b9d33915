import pytest
from small_worlds import gate, lagoon

import flow_planner as fp


@pytest.fixture(scope="session")
def lagoon_policies():
    return fp.solve(lagoon(alphas=7))


@pytest.fixture(scope="session")
def lagoon_file(lagoon_policies, tmp_path_factory):
    path = tmp_path_factory.mktemp("policies") / "lagoon.npz"
    lagoon_policies.save(path)
    return path


@pytest.fixture(scope="session")
def gate_policies():
    return fp.solve(gate(alphas=[0, 0.3, 1]))
