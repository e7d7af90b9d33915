"""Multi-objective Evolutionary Policy Iteration: the paper's Algorithm 2."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.settings import MepiSettings
from flow_planner.numerics.scheme.problem import Problem
from flow_planner.numerics.scheme.transforms import inverse_harmonic
from flow_planner.solver.breeding import Breeder, objectives, scored
from flow_planner.solver.member import Member
from flow_planner.solver.ranking import crowding_distances, dominance_levels, hypervolume, survivors, tournament
from flow_planner.solver.work import Work

ELITES = 3

# Every random choice is made before a birth runs, so the threads' timing cannot change it.
Birth = Callable[[], Member]


def evolutionary_policy_iteration(problem: Problem, founders: Sequence[Member], work: Work) -> list[Member]:
    """Evolve `founders` and random policies. Return the non-dominated ones, from the fastest to the cheapest."""
    settings, breeder = problem.scenario.solver.mepi, Breeder(problem)
    rng = np.random.default_rng(settings.seed)

    births: list[Birth] = [partial(breeder.with_controls, each.alpha, each.tables.controls) for each in founders]
    for child_rng in rng.spawn(max(settings.population - len(births), 0)):  # lines 2 to 4
        births.append(partial(breeder.random, breeder.weight(rng.random()), child_rng))
    population = work.map(lambda birth: scored(birth()), births)
    history, stalled = [objectives(population)], False

    for generation in range(settings.generations):
        work.reached(generation / settings.generations, f"generation {generation + 1}")
        births = _elites(breeder, population, rng) + _offspring(breeder, population, history[-1], settings, rng)
        children = work.map(lambda birth: scored(birth()), births)
        candidates, points = population + children, np.concatenate([history[-1], objectives(children)])
        chosen = survivors(points, settings.population, rng)  # lines 12 and 13
        population = [candidates[index] for index in chosen]
        history.append(points[chosen])
        if stalled := _has_stalled(history, settings.stall_generations, problem.scenario.solver.tolerance):
            break

    front = _labelled(breeder, _non_dominated(population), work)
    for member in front:
        member.converged = stalled or settings.stall_generations == 0
    return front


def _elites(breeder: Breeder, population: list[Member], rng: np.random.Generator) -> list[Birth]:
    """Lines 8 and 9: switch over the whole population for a random weight, for time, and for energy."""
    alpha = breeder.weight(rng.random())
    extremes: list[Birth] = [partial(breeder.switched, population, extreme) for extreme in (1.0, 0.0)]
    return [partial(breeder.switched, population, alpha, breeder.fixed_controls(alpha, rng)), *extremes]


def _offspring(
    breeder: Breeder, population: list[Member], points: Array, settings: MepiSettings, rng: np.random.Generator
) -> list[Birth]:
    """Lines 10 and 11: both crossovers, each on the winners of binary tournaments and followed by mutation."""
    levels = dominance_levels(points)
    crowding = crowding_distances(points, levels)  # line 7

    def parents(count: int) -> list[Member]:
        return [population[tournament(levels, crowding, rng)] for _ in range(count)]

    def mutant(cross: Birth, child_rng: np.random.Generator) -> Member:
        return breeder.mutated(cross(), child_rng)

    switching = 3 * settings.population // 4 if settings.switching_offspring is None else settings.switching_offspring
    crosses: list[Birth] = [
        partial(breeder.switched, parents(settings.parents), breeder.weight(rng.random())) for _ in range(switching)
    ]
    for _ in range(settings.population - switching - ELITES):  # None, where the paper's Example 5 asks for -3.
        first, second = parents(2)
        crosses.append(partial(breeder.crossed, first, second, rng.random()))
    return [partial(mutant, *pair) for pair in zip(crosses, rng.spawn(len(crosses)), strict=True)]


def _has_stalled(history: list[Array], generations: int, tolerance: float) -> bool:
    """Return whether the hypervolume grew by less than `tolerance` over this many generations."""
    if not 0 < generations < len(history):
        return False
    reference = 1.1 * history[-1][dominance_levels(history[-1]) == 0].max(axis=0)
    volumes = [hypervolume(points, reference) for points in history[-1 - generations :]]
    return max(volumes) <= (1 + tolerance) * volumes[0]


def _non_dominated(population: list[Member]) -> list[Member]:
    points, indices = np.unique(objectives(population), axis=0, return_index=True)
    return [population[index] for index in indices[dominance_levels(points) == 0]]


def _labelled(breeder: Breeder, front: list[Member], work: Work) -> list[Member]:
    """Give each member the weight that its place on the front is best for; the controller looks ahead with it."""
    if len(front) == 1:
        return front
    time, energy = (inverse_harmonic(objectives(front)) * front[0].scales).T
    saved, lost = energy[:-2] - energy[2:], time[2:] - time[:-2]
    alphas = [1.0, *np.sort(saved / (saved + lost))[::-1].tolist(), 0.0]
    return work.map(lambda each, alpha: scored(breeder.with_controls(alpha, each.tables.controls)), front, alphas)
