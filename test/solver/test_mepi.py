import numpy as np
import pytest
from pymoo.indicators.hv import HV
from pymoo.operators.survival.rank_and_crowding.metrics import calc_crowding_distance
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting
from small_worlds import cost, flown, lagoon

import flow_planner as fp
from flow_planner.solver import ranking
from flow_planner.solver.genetic_operators import GeneticOperators, evaluated, objectives
from flow_planner.solver.layout import lay_out
from flow_planner.solver.working_policy import WorkingPolicy


def evolving(grid="regular", **mepi):
    return lagoon(method="mepi", nodes=1500, grid=grid, alphas=5, mepi=fp.MepiSettings(**{"population": 12} | mepi))


def averages(policies):
    return np.array([solution.samples[:, 1:3].mean(axis=0, dtype=float) for solution in policies._solved.solutions])


@pytest.mark.parametrize("seed", range(8))
def test_sorting_crowding_and_hypervolume_agree_with_pymoo(seed):
    points = np.random.default_rng(seed).random((40, 2))
    tied = points.round(1)
    np.testing.assert_array_equal(ranking.dominance_levels(tied), NonDominatedSorting().do(tied, return_rank=True)[1])
    levels = ranking.dominance_levels(points)
    crowding = ranking.crowding_distances(points, levels)
    for front in NonDominatedSorting().do(points):
        assert len(set(levels[front])) == 1
        # pymoo averages over the objectives, where NSGA-II sums.
        expected = 2 * calc_crowding_distance(points[front]) if len(front) > 2 else np.inf
        np.testing.assert_allclose(crowding[front], expected)
    reference = np.array([0.9, 1.2])
    assert ranking.hypervolume(points, reference) == pytest.approx(HV(ref_point=reference)(points))


def test_the_roulette_keeps_the_ends_and_favours_open_space():
    first = np.array([0, 0.1, 0.2, 1.0])
    points = np.vstack([[-1, -1], np.stack([first, 1 - first], axis=1), [5, 5]])
    rng = np.random.default_rng(0)
    counts = np.bincount(np.concatenate([ranking.survivors(points, 4, rng) for _ in range(2000)]), minlength=6)
    np.testing.assert_allclose(counts / 2000, [1, 1, 0.2 / 1.1, 0.9 / 1.1, 1, 0], atol=0.03)


def test_a_tournament_goes_by_level_and_then_by_crowding():
    rng = np.random.default_rng(0)
    assert {ranking.tournament(np.array([1, 0]), np.array([9.0, 1.0]), rng) for _ in range(20)} == {1}
    assert {ranking.tournament(np.array([0, 0]), np.array([9.0, 1.0]), rng) for _ in range(20)} == {0}


@pytest.mark.parametrize("grid", ["regular", "mesh"])
@pytest.mark.parametrize("alpha", [0.0, 0.3, 1.0])
def test_policy_switching_is_never_worse_than_its_parents(grid, alpha):
    scenario = evolving(grid, mutation=0.3)
    problem, rng = lay_out(scenario), np.random.default_rng(0)
    operators = GeneticOperators(problem)
    sound = [
        operators.with_controls(alpha, WorkingPolicy.initial(problem, own, None).tables.controls) for own in (0.05, 0.9)
    ]
    parents = [*(operators.mutated(parent, rng) for parent in sound), operators.random(alpha, rng)]
    for parent in parents:
        parent.evaluate(passes=5000)
    child = operators.switched(parents, alpha)
    child.evaluate(passes=5000)
    least = np.min([parent.costs for parent in parents], axis=0)
    # The slack is the harmonic mean's bias, by which weighing time and energy differs from evaluating their sum.
    assert (child.costs <= 1.01 * least).all()
    assert child.costs.mean() < least.mean()


def test_offspring_stay_within_the_limits():
    scenario = evolving(mutation=5)
    operators, rng = GeneticOperators(lay_out(scenario)), np.random.default_rng(0)
    first, second = operators.random(0.5, rng), operators.random(0.5, rng)
    child = operators.crossed(first, second, 0.25)
    np.testing.assert_allclose(
        child.tables.controls, (first.tables.controls + 3 * second.tables.controls) / 4, atol=1e-6
    )
    mutant = operators.mutated(child, rng)
    assert 1.99 < np.linalg.norm(mutant.tables.controls, axis=1).max() <= 2.00001
    assert (objectives([evaluated(mutant)]) > 0.9).all()


@pytest.mark.parametrize("grid", ["regular", "mesh"])
def test_evolution_from_random_policies_stalls_near_cpis_front(grid):
    scenario = evolving(grid, generations=1000)
    policies, reference = fp.solve(scenario), fp.solve(lagoon(nodes=1500, alphas=[0, 0.5, 1]))
    assert policies.converged
    assert not ranking.dominance_levels(averages(policies)).any()
    assert (np.diff(averages(policies)[:, 0]) > 0).all()
    for rival in reference:
        ours = flown(scenario, policies.select(alpha=rival.alpha), [scenario.start])[0]
        assert cost(rival.alpha, *ours) < 1.15 * cost(rival.alpha, *rival.predict(scenario.start))


def test_a_seed_repeats_and_another_differs():
    runs = [averages(fp.solve(evolving(generations=10, stall_generations=0, seed=seed))) for seed in (1, 1, 2)]
    assert np.array_equal(runs[0], runs[1])
    assert not np.array_equal(runs[0], runs[2])


def test_starting_from_cpi_is_good_at_once_and_too_few_generations_are_reported():
    scenario = evolving(generations=1, start="cpi", switching_offspring=12)
    with pytest.warns(fp.FlowPlannerWarning, match="mepi.generations"):
        policies = fp.solve(scenario)
    fastest = fp.solve(scenario, "cpi")[0].predict(scenario.start).time
    assert policies[0].predict(scenario.start).time == pytest.approx(fastest, rel=0.02)
