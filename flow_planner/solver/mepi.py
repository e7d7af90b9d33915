"""Multi-objective Evolutionary Policy Iteration: the paper's Algorithm 2."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.settings import MepiSettings
from flow_planner.numerics.scheme.problem import Problem
from flow_planner.numerics.scheme.transforms import inverse_harmonic
from flow_planner.solver.genetic_operators import GeneticOperators, evaluated, objectives
from flow_planner.solver.ranking import crowding_distances, dominance_levels, hypervolume, survivors, tournament
from flow_planner.solver.work import Work
from flow_planner.solver.working_policy import WorkingPolicy

ELITES = 3

# Every random choice is made before a factory is called, so the threads' timing cannot change it.
ChildFactory = Callable[[], WorkingPolicy]


def evolutionary_policy_iteration(
    problem: Problem, initial: Sequence[WorkingPolicy], work: Work
) -> list[WorkingPolicy]:
    """Evolve `initial` and random policies. Return the non-dominated ones, from the fastest to the cheapest."""
    settings = problem.scenario.solver.mepi
    operators = GeneticOperators(problem)
    rng = np.random.default_rng(settings.seed)

    factories: list[ChildFactory] = [
        partial(operators.with_controls, each.alpha, each.tables.controls) for each in initial
    ]
    for child_rng in rng.spawn(max(settings.population - len(factories), 0)):  # lines 2 to 4
        factories.append(partial(operators.random, operators.weight(rng.random()), child_rng))
    population = work.map(lambda factory: evaluated(factory()), factories)
    history = [objectives(population)]
    stalled = False

    for generation in range(settings.generations):
        work.reached(generation / settings.generations, f"generation {generation + 1}")
        factories = _elites(operators, population, rng) + _offspring(operators, population, history[-1], settings, rng)
        children = work.map(lambda factory: evaluated(factory()), factories)
        candidates = population + children
        points = np.concatenate([history[-1], objectives(children)])
        chosen = survivors(points, settings.population, rng)  # lines 12 and 13
        population = [candidates[index] for index in chosen]
        history.append(points[chosen])
        if stalled := _has_stalled(history, settings.stall_generations, problem.scenario.solver.tolerance):
            break

    front = _labelled(operators, _non_dominated(population), work)
    for member in front:
        member.converged = stalled or settings.stall_generations == 0
    return front


def _elites(
    operators: GeneticOperators, population: list[WorkingPolicy], rng: np.random.Generator
) -> list[ChildFactory]:
    """Lines 8 and 9: switch over the whole population for a random weight, for time, and for energy."""
    alpha = operators.weight(rng.random())
    extremes: list[ChildFactory] = [partial(operators.switched, population, extreme) for extreme in (1.0, 0.0)]
    return [partial(operators.switched, population, alpha, operators.fixed_controls(alpha, rng)), *extremes]


def _offspring(
    operators: GeneticOperators,
    population: list[WorkingPolicy],
    points: Array,
    settings: MepiSettings,
    rng: np.random.Generator,
) -> list[ChildFactory]:
    """Lines 10 and 11: both crossovers, each on the winners of binary tournaments and followed by mutation."""
    levels = dominance_levels(points)
    crowding = crowding_distances(points, levels)  # line 7

    def parents(count: int) -> list[WorkingPolicy]:
        return [population[tournament(levels, crowding, rng)] for _ in range(count)]

    def mutant(cross: ChildFactory, child_rng: np.random.Generator) -> WorkingPolicy:
        return operators.mutated(cross(), child_rng)

    switching = 3 * settings.population // 4 if settings.switching_offspring is None else settings.switching_offspring
    crosses: list[ChildFactory] = [
        partial(operators.switched, parents(settings.parents), operators.weight(rng.random())) for _ in range(switching)
    ]
    for _ in range(settings.population - switching - ELITES):  # None, where the paper's Example 5 asks for -3.
        first, second = parents(2)
        crosses.append(partial(operators.crossed, first, second, rng.random()))
    return [partial(mutant, *pair) for pair in zip(crosses, rng.spawn(len(crosses)), strict=True)]


def _has_stalled(history: list[Array], generations: int, tolerance: float) -> bool:
    """Return whether the hypervolume grew by less than `tolerance` over this many generations."""
    if not 0 < generations < len(history):
        return False
    reference = 1.1 * history[-1][dominance_levels(history[-1]) == 0].max(axis=0)
    volumes = [hypervolume(points, reference) for points in history[-1 - generations :]]
    return max(volumes) <= (1 + tolerance) * volumes[0]


def _non_dominated(population: list[WorkingPolicy]) -> list[WorkingPolicy]:
    points, indices = np.unique(objectives(population), axis=0, return_index=True)
    return [population[index] for index in indices[dominance_levels(points) == 0]]


def _labelled(operators: GeneticOperators, front: list[WorkingPolicy], work: Work) -> list[WorkingPolicy]:
    """Give each member the weight that its place on the front is best for; the controller looks ahead with it."""
    if len(front) == 1:
        return front
    time, energy = (inverse_harmonic(objectives(front)) * front[0].scales).T
    saved, lost = energy[:-2] - energy[2:], time[2:] - time[:-2]
    alphas = [1.0, *np.sort(saved / (saved + lost))[::-1].tolist(), 0.0]
    return work.map(lambda each, alpha: evaluated(operators.with_controls(alpha, each.tables.controls)), front, alphas)
