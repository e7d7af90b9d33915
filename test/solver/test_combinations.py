"""Features that are tested apart, together in one scenario: solved, saved, loaded and sailed."""

import dataclasses

import numpy as np
import pytest
from small_worlds import box, lagoon

import flow_planner as fp
from flow_planner.solver.solution_cache import solve_cached


def tide(points, time):
    return 0 * points + [0.3 * np.sin(2 * np.pi * time / 300), 0, 0]


@pytest.mark.parametrize("timing", [{"flow": fp.FunctionFlow(tide, 300)}, {"flow": tide, "forecast": {"end": 400}}])
def test_a_mission_in_3d_keeps_every_rule_after_it_is_saved(tmp_path, timing):
    slow = fp.Area(box(10, -5, 20, 35), speed_limit=0.7)
    scenario = fp.Scenario(
        fp.Domain((0, 60), (0, 30), (-15, 0)),
        fp.Goal((54, 15, -8), 4, by=250),
        fp.Vehicle(max_speed=1.5, max_climb=0.3),
        energy=fp.Energy(table=[(0, 2), (0.5, 3), (1, 8), (2, 40)]),
        solver=fp.SolverSettings(alphas=[1], resolution=5, phases=8),
        areas=slow,
        closures=fp.Closure(box(40, -5, 44, 35), [(0, 90)]),
        stops=fp.Stop("A", (26, 20, -5), stay=10, after=40),
        **timing,
    )
    start, solved = (4, 15, -10), fp.solve(scenario)
    solved.save(tmp_path / "mission.npz")
    route = fp.load_policies(tmp_path / "mission.npz")[0].route(start)
    assert route.arrived
    assert (route.times[-1], route.energies[-1]) == pytest.approx(solved[0].predict(start))
    assert route.visits[0].end >= 50
    assert route.times[route.positions[:, 0] > 40].min() > 90
    assert np.linalg.norm(route.controls[slow.shape.contains(route.positions)], axis=1).max() <= 0.7 + 1e-6
    assert route.controls[:, 2].max() <= 0.3 + 1e-9


def test_a_cached_solution_shows_the_units_that_were_asked_for(monkeypatch, tmp_path):
    monkeypatch.setattr("flow_planner.solver.solution_cache.FOLDER", str(tmp_path))
    for speed in ("km/h", "kn"):
        scenario = dataclasses.replace(lagoon(alphas=[1]), units=fp.Units(speed))
        assert solve_cached(scenario).scenario.units.speed == speed


def test_a_way_home_that_did_not_converge_is_reported():
    mepi = fp.MepiSettings(population=4, generations=1, stall_generations=0)
    scenario = lagoon(method="mepi", mepi=mepi, max_iterations=1, tolerance=1e-6, resolution=3)
    with pytest.warns(fp.FlowPlannerWarning, match=r"did not converge.*solver\.max_iterations"):
        policies = fp.solve(dataclasses.replace(scenario, home=fp.Home((10, 20))))
    assert policies.converged
    assert not policies.home.converged
