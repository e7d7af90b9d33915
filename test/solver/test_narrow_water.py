"""What no goal changes is found once."""

import dataclasses

import numpy as np
import pytest
from small_worlds import box, sea, with_solver

import flow_planner as fp
from flow_planner.numerics.grid.free_space import FreeSpace
from flow_planner.policy.policy_set import solved_of
from flow_planner.solver.layout import lay_out
from flow_planner.solver.solve import policy_set_of, solve_members

# The only way east is a gap of 0.5 m.
HARBOUR = sea(
    obstacles=[box(49, -1, 51, 30), box(49, 30.5, 51, 101)],
    vehicle=fp.Vehicle(max_speed=2, radius=0.05),
    resolution=None,
    start=(10, 80),
)


@pytest.fixture(scope="module")
def known(tmp_path_factory):
    fp.solve(HARBOUR).save(path := tmp_path_factory.mktemp("harbour") / "policies.npz")
    return solved_of(fp.load_policies(path)).problem.layout.narrow_water


def test_another_goal_gets_the_same_grid_with_no_probe(known, monkeypatch):
    scenario = dataclasses.replace(HARBOUR, goal=fp.Goal((70, 10), 1))
    afresh = lay_out(scenario).layout.codes
    monkeypatch.delattr(FreeSpace, "probe")
    policies = policy_set_of(solve_members(scenario, known=known))
    np.testing.assert_array_equal(solved_of(policies).problem.layout.codes, afresh)
    assert np.isfinite(policies[0].predict(scenario.start).time)
    solved_of(policies).problem.prepare_causes()


def test_a_passage_that_a_new_obstacle_makes_is_opened_too(known):
    walls = [box(24, -1, 26, 60), box(24, 60.5, 26, 101)]
    scenario = dataclasses.replace(HARBOUR, obstacles=[*HARBOUR.obstacles, *walls])
    policies = policy_set_of(solve_members(scenario, known=known))
    assert "probe" not in vars(solved_of(policies).problem.free_space)
    assert policies[0].predict(scenario.start).time == pytest.approx(
        fp.solve(scenario)[0].predict(scenario.start).time, rel=0.005
    )


@pytest.mark.parametrize(
    "other",
    [
        with_solver(HARBOUR, margin=0.05),
        dataclasses.replace(HARBOUR, vehicle=fp.Vehicle(max_speed=2, radius=0.02)),
        dataclasses.replace(HARBOUR, obstacles=[box(49, -1, 51, 70), box(49, 70.5, 51, 101)]),
        dataclasses.replace(HARBOUR, obstacles=HARBOUR.obstacles[:1]),
    ],
)
def test_narrow_water_is_not_used_for_other_water(known, other):
    np.testing.assert_array_equal(lay_out(other, known).layout.codes, lay_out(other).layout.codes)
