"""The compiled scheme against the plain one, on every kind of grid."""

import dataclasses

import numpy as np
import oracle
import pytest
from small_worlds import with_solver

import flow_planner as fp
from flow_planner.numerics.grid.free_space import FreeSpace
from flow_planner.numerics.scheme.nodes import OPEN
from flow_planner.numerics.scheme.problem import Problem
from flow_planner.solver.layout import lay_out
from flow_planner.solver.working_policy import WorkingPolicy

CASES = {
    "plane": ("marine", {"nodes": [31, 27]}),
    "fixed step": ("marine", {"nodes": [31, 27], "time_step": 1.0, "rescale": False}),
    "space": ("linear_3d", {"nodes": [17, 16, 15]}),
    "periodic": ("double_gyre", {"nodes": [25, 17], "phases": 7}),
    "graded": ("marine", {}),
    "graded space": ("linear_3d", {}),
    "phase to phase": ("double_gyre", {"nodes": [41, 21], "phases": 24}),
    "mesh": ("marine", {"nodes": 900, "grid": "mesh"}),
}
EVEN = [case for case in CASES if not case.startswith("graded")]


def initial(case, **settings):
    name, given = CASES[case]
    scenario = dataclasses.replace(with_solver(fp.load_scenario(name), **given, **settings), obstacles=())
    problem = lay_out(scenario)
    return problem, WorkingPolicy.initial(problem, 0.3, None)


def inner_nodes(problem, count):
    """Return nodes whose steps cannot meet the domain's edge, those nearest the goal among them."""
    sites, domain = len(problem.points), problem.scenario.domain
    room = np.tile(domain.room(problem.points), problem.layout.phases)
    nodes = np.flatnonzero((room > 0.28 * domain.size.min()) | (problem.near_goal & (room > 0.15 * domain.size.min())))
    nodes = np.random.default_rng(0).permutation(nodes[problem.kinds[nodes] == OPEN])
    nearest = nodes[np.argsort(problem.scenario.goal.gap(problem.points[nodes % sites]))[:4]]
    return np.union1d(nearest, nodes[:count])


def flow_of(problem):
    layout = problem.layout
    return oracle.on_lattice(problem.world.flow.samples, layout.flow_axes, layout.flow_phases, problem.scenario.period)


@pytest.mark.parametrize("case", CASES)
def test_evaluated_values_satisfy_the_plain_equation(case):
    problem, member = initial(case, tolerance=1e-6)
    member.follow()
    for _ in range(200):  # Evaluation stops when the cost has settled, which in a circle the risk may not have.
        member.evaluate()
    flow, values = flow_of(problem), oracle.interpolator(problem, member.tables.values)
    for node in inner_nodes(problem, 40):
        control = member.tables.controls[node, : problem.scenario.dims].astype(float)
        expected = oracle.earned(problem, member, flow, values, node, control)
        np.testing.assert_allclose(member.tables.values[node], expected, rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("case", EVEN)
def test_a_sweep_takes_the_plain_minimum_over_discrete_controls(case):
    problem, member = initial(case, controls=3)
    flow, values = flow_of(problem), oracle.interpolator(problem, member.tables.values)
    options, earned = problem.world.options[:, : problem.scenario.dims], np.ones_like(member.tables.values)
    for node in inner_nodes(problem, 4):
        member.tables.moves[node] = 0
        member.sweep(np.array([node]), earned)
        least = min(oracle.earned(problem, member, flow, values, node, option)[0] for option in options)
        assert earned[node, 0] == pytest.approx(least, rel=1e-5)


@pytest.mark.parametrize("case", ["plane", "space", "periodic"])
def test_continuous_controls_do_about_as_well_as_a_fine_set(case):
    problem, member = initial(case)
    for _ in range(8):
        member.improve(member.improvements_from([]))
        member.evaluate()
    scenario = with_solver(problem.scenario, controls=25 if case == "space" else 61)
    exhaustive = WorkingPolicy(Problem(FreeSpace(scenario), problem.layout), member.alpha)
    exhaustive.tables.values[:] = member.tables.values
    nodes, earned = inner_nodes(problem, 100), np.ones_like(member.tables.values)
    exhaustive.sweep(nodes, earned)
    assert np.mean(member.costs[nodes] / earned[nodes, 0]) < 1.01


@pytest.mark.parametrize("case", EVEN)
@pytest.mark.parametrize("transform", ["harmonic", "kruzkov"])
def test_the_scheme_is_monotone(case, transform):
    problem, member = initial(case, controls=3)
    member.objective = member.objective._replace(is_kruzkov=transform == "kruzkov")
    rng, nodes, results = np.random.default_rng(1), np.flatnonzero(problem.kinds == OPEN), []
    lower = rng.uniform(0.01, 0.9, len(member.costs))
    for costs in (lower, lower + rng.uniform(0, 0.09, len(lower))):
        member.tables.values[:] = costs[:, None] * [1, 1, 1, 0]
        member.tables.controls[:] = problem.world.options[0]
        member.tables.moves[:] = 0
        results.append(np.ones_like(member.tables.values))
        member.sweep(nodes, results[-1])
    assert (results[0][:, 0] <= results[1][:, 0]).all()
    assert (results[0][nodes, 0] < results[1][nodes, 0]).mean() > 0.8
