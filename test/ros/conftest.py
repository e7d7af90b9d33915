import pytest
from pond_fixtures import lagoon, pond, solutions  # noqa: F401


@pytest.fixture(scope="session")
def pond_file(pond, tmp_path_factory):  # noqa: F811
    file = tmp_path_factory.mktemp("pond") / "pond.npz"
    pond.save(file)
    return str(file)


@pytest.fixture(scope="session")
def lagoon_file(lagoon, tmp_path_factory):  # noqa: F811
    file = tmp_path_factory.mktemp("lagoon") / "lagoon.npz"
    lagoon.save(file)
    return str(file)


@pytest.fixture
def sandbox():
    from flow_planner.ros.sandbox import Sandbox

    with Sandbox() as entered:
        yield entered
        for child in entered.children:
            print(child.output)  # pytest shows this if the test failed.


@pytest.fixture
def rig(sandbox, pond_file):
    from node_rig import Rig

    return Rig(sandbox, pond_file)
