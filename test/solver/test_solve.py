import dataclasses
import math
import re
import warnings

import numpy as np
import pytest
from small_worlds import box, flown, lagoon, sea, with_solver

import flow_planner as fp
from flow_planner.bundled import resolve_scenario
from flow_planner.model.flows import UniformFlow
from flow_planner.numerics.grid.lattice import counts_for
from flow_planner.numerics.scheme.transforms import TIME, inverse_harmonic
from flow_planner.solver.layout import lay_out
from flow_planner.solver.solve import policy_set_of, solve_members
from flow_planner.solver.working_policy import WorkingPolicy


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("cpi", {"alphas": 6, "nodes": 1500}),
        ("mepi", {"nodes": 1500}),
        ("cpi", {"alphas": 6, "resolution": None}),
        ("cpi", {"alphas": [0.1], "resolution": None}),
    ],
)
def test_the_result_does_not_depend_on_the_threads(method, settings):
    scenario = lagoon(**settings, mepi=fp.MepiSettings(population=8, generations=12, stall_generations=0))
    one, many = (fp.solve(scenario, method, threads=threads) for threads in (1, 5))
    assert one.alphas == many.alphas
    for first, second in zip(one._solved.solutions, many._solved.solutions, strict=True):
        np.testing.assert_array_equal(first.values, second.values)
        np.testing.assert_array_equal(first.controls, second.controls)


def test_automatic_weights_spread_evenly_with_no_duplicates():
    scenario = dataclasses.replace(lagoon(alphas=12), obstacles=(), energy=fp.Energy(20, 350, 3))
    front = np.array([policy.predict(scenario.start) for policy in fp.solve(scenario)])
    steps = np.diff(front, axis=0) / np.ptp(front, axis=0)
    gaps = np.linalg.norm(steps, axis=1)
    assert len(front) == 12
    assert (steps * [1, -1] > 0).all()
    assert 0.4 * gaps.mean() < gaps.min() < gaps.max() < 1.7 * gaps.mean()


def test_with_nothing_to_trade_there_is_one_policy():
    assert len(fp.solve(sea(energy=fp.Energy(idle=100), alphas=15))) == 1


def test_the_papers_settings_can_be_asked_for(tmp_path):
    text = resolve_scenario("spiral").read_text() + (
        "solver: {grid: mesh, nodes: 796, boundary_nodes: 95, time_step: 0.05, controls: 5,\n"
        "         alphas: 3, alpha_spacing: log, rescale: false}\n"
    )
    (tmp_path / "example.yaml").write_text(text)
    scenario = fp.load_scenario(tmp_path / "example.yaml")
    members = solve_members(scenario)
    policies, points = policy_set_of(members), members[0].problem.points
    assert policies.alphas == pytest.approx((1, 0.1, 0.01))
    assert policies.node_count == 796
    assert (scenario.obstacles[0].distance(points) < 0.011).sum() == 95
    assert (scenario.goal.gap(points) == -scenario.goal.radius).sum() == 1
    assert members[0].scales == (1, 1)
    assert set(np.unique(members[0].tables.controls)) <= {-2, -1, 0, 1, 2}
    assert flown(scenario, policies[0], [scenario.start])[0, 0] < 0.45


def test_kruzkov_runs_out_of_digits_where_the_harmonic_transform_does_not():
    scenario = dataclasses.replace(fp.load_scenario("still_water"), obstacles=(), goal=fp.Goal((0, 0), 0.3))
    settings = {"method": "value_iteration", "alphas": [1], "nodes": [51, 51], "time_step": 2, "controls": 3}
    harmonic, kruzkov = (
        inverse_harmonic(
            solve_members(with_solver(scenario, **settings, rescale=False, transform=name))[0].tables.values
        )
        for name in ("harmonic", "kruzkov")
    )
    assert harmonic[:, TIME].max() == pytest.approx(49, abs=1.5)
    assert np.isinf(kruzkov[harmonic[:, TIME] > 42, TIME]).all()
    near = harmonic[:, TIME] < 10
    np.testing.assert_allclose(kruzkov[near, TIME], harmonic[near, TIME], atol=1)


def test_a_policy_takes_over_anothers_better_values():
    scenario = lagoon()
    problem = lay_out(scenario)
    solved, empty = WorkingPolicy.initial(problem, 0.5, None), WorkingPolicy(problem, 0.5)
    improvements = empty.improvements_from([solved])
    assert len(improvements.nodes) == ((solved.costs > 0) & (solved.costs < 1)).sum()
    np.testing.assert_allclose(improvements.rows.values[:, 0], solved.costs[improvements.nodes], rtol=0.02)
    assert not len(solved.improvements_from([empty]).nodes)


@pytest.mark.parametrize("method", ["cpi", "value_iteration"])
def test_stopping_early_is_reported(method):
    with pytest.warns(fp.FlowPlannerWarning, match="did not converge"):
        assert not fp.solve(lagoon(alphas=[0], max_iterations=1, tolerance=1e-6), method).converged


def test_progress_rises_to_one_and_can_cancel():
    reports = []
    fp.solve(lagoon(alphas=4), progress=lambda fraction, message: reports.append(fraction))
    assert reports == sorted(reports)
    assert reports[0] < 0.5 < reports[-1] == 1

    def cancel(fraction, message):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fp.solve(lagoon(), progress=cancel)


def harbour_mouth(**solver):
    return sea(obstacles=[box(49, -1, 51, 49.65), box(49, 50.35, 51, 101)], **solver)


@pytest.mark.parametrize("grid", [None, "regular"])
def test_the_default_resolution_opens_a_narrow_passage(grid):
    scenario = harbour_mouth(resolution=None, grid=grid)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        policies = fp.solve(scenario)
    assert policies.resolution < 0.35 if grid else policies.node_count < 20_000
    flown(scenario, policies[0], [(10, 10), (48, 90)])


def test_a_passage_too_narrow_for_the_grid_is_reported():
    with pytest.warns(fp.FlowPlannerWarning, match=r"passage near \(4\d.*too narrow"):
        assert fp.solve(harbour_mouth())[0].predict((10, 10)).time == np.inf


def test_too_large_a_grid_is_refused_with_a_resolution_that_fits():
    with pytest.raises(fp.InputError, match="would fit") as refusal:
        fp.solve(sea(resolution=1e-6, alphas=15))
    fitting = float(re.search(r"resolution of (\S+) would", str(refusal.value))[1])
    assert 10_000_000 < math.prod(counts_for(sea().domain, fitting)) <= 200_000_000 / 15


@pytest.mark.parametrize(
    ("scenario", "reason"),
    [
        (sea([UniformFlow((9, 0))], goal=((0, 50), 0.1)), "cannot be reached from anywhere"),
        (sea(margin=30), "within the safety margin"),
        (sea(margin=60), "leaves no room"),
        ("marine.yaml", "must be a Scenario"),
    ],
)
def test_an_impossible_request_is_explained(scenario, reason):
    with pytest.raises(fp.InputError, match=reason):
        fp.solve(scenario)
