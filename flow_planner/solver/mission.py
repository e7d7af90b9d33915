"""Solving a mission: its legs from the last to the first, each with the cost of those after it."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from flow_planner.errors import FlowPlannerWarning, InputError
from flow_planner.model.checks import Array
from flow_planner.model.legs import Destination, destinations, towards
from flow_planner.model.scenario import Scenario
from flow_planner.model.settings import SolverSettings
from flow_planner.numerics.grid.layout import NarrowWater
from flow_planner.numerics.scheme.problem import Problem
from flow_planner.policy.incremental import finish
from flow_planner.policy.mission_policy import MissionPolicy
from flow_planner.policy.no_route import why_no_route
from flow_planner.policy.policy import Policy
from flow_planner.policy.solution import Solution, Solved, SolvedMission, mean_costs
from flow_planner.policy.voyage import AS_FORECAST, Start, Voyage, sail_leg
from flow_planner.solver.arrival_costs import Stays, arrival_costs, onward_costs, phase_times
from flow_planner.solver.front import Candidate, solve_front
from flow_planner.solver.layout import lay_out, lay_out_leg
from flow_planner.solver.leg import cpi_solver, middle_weight, solved_leg
from flow_planner.solver.leg_prices import price_legs
from flow_planner.solver.limits import check_mission_size
from flow_planner.solver.ordering import best_order
from flow_planner.solver.work import Work


class _Leg:
    """The problem of reaching one destination, and the `members` that have been solved for it, by weight."""

    def __init__(self, destination: Destination, problem: Problem, work: Work) -> None:
        self.destination = destination
        self.problem = problem
        self.members: dict[float, Candidate] = {}
        self._solve = cpi_solver(problem, work)
        self._work = work

    @cached_property
    def stays(self) -> Stays:
        return Stays.at(self.problem, self.destination, phase_times(self.problem))

    def policies(self, alphas: Sequence[float]) -> list[Policy]:
        """Return the policy for each weight, and solve those that are new."""
        if new := [alpha for alpha in alphas if alpha not in self.members]:
            self.members |= zip(new, self._solve(new, [*self.members.values()]), strict=True)
        return self._work.map(lambda alpha: Policy(self.problem, 0, self.members[alpha].solution), alphas)


@dataclass
class _Member:
    """One weight's policies for all the legs. As a `Candidate` it shows the last."""

    legs: list[Candidate]
    policies: list[Policy]
    problem: Problem
    alpha: float
    converged: bool

    @property
    def solution(self) -> Solution:
        return self.legs[-1].solution


def solve_mission(given: Scenario, known: NarrowWater | None, work: Work) -> Solved:
    """Return the front of a whole mission. Raises InputError if a stop can never be reached or held."""
    work.reached(0.0, "laying out the grids")
    *stops, goal = destinations(given)
    last = lay_out(towards(given, goal.goal), known)
    check_mission_size(given, last.node_count, last.scenario.runs_on)
    scenario = replace(given, flow=last.scenario.flow, forecast=last.scenario.forecast)
    legs = [_Leg(stop, lay_out_leg(last, stop.goal, stop.label), work) for stop in stops] + [_Leg(goal, last, work)]
    for leg in legs:
        if all(faults := leg.stays.faults):
            raise InputError(f"{leg.destination.label} can never be held: {faults[0]}", "stops")

    settings = _with_fastest(scenario)
    share = 0.0
    if scenario.order == "best" and len(stops) > 1:
        share = 2 / (settings.weight_count + 2)
        with work.part(0, share):
            legs = _in_best_order(scenario, settings, legs, work)
    with work.part(share, 1):
        front = _Front(scenario, legs, work)
        members = solve_front(settings, front.solve, work, middle_weight(last.scenario), front.measure_for)
    solved_legs = [solved_leg([member.legs[index] for member in members]) for index in range(len(legs))]
    mission = SolvedMission(scenario, [leg.destination for leg in legs], solved_legs)
    solved = Solved.of_mission(mission, np.array(work.map(front.measure_for(members, work), members)))
    _warn_of_failing_stop(solved)
    return solved


class _Front:
    """Solves weights for all the legs of a mission, and places them on its front."""

    def __init__(self, scenario: Scenario, legs: Sequence[_Leg], work: Work) -> None:
        self._legs = legs
        self._work = work
        self._start = Start(legs[0].problem.station if scenario.start is None else scenario.start, 0.0)

    def solve(self, alphas: Sequence[float], solved: Sequence[_Member]) -> list[_Member]:
        legs, work = self._legs, self._work
        with work.part(0, 1 / len(legs)):
            policies = [legs[-1].policies(alphas)]
        for done, (following, leg) in enumerate(pairwise(reversed(legs)), 1):
            if not solved or leg.problem.layout.phases > 1:
                self._link(leg, following, policies[0], is_first=not solved)
            with work.part(done / len(legs), (done + 1) / len(legs)):
                policies.insert(0, leg.policies(alphas))
        members = []
        for alpha, own in zip(alphas, zip(*policies, strict=True), strict=True):
            parts = [leg.members[alpha] for leg in legs]
            members.append(_Member(parts, list(own), legs[-1].problem, alpha, all(part.converged for part in parts)))
        return members

    def measure_for(self, ends: Sequence[_Member], work: Work) -> Callable[[_Member], Array]:
        """Return the function that gives a member's costs: from the start, or else as the sum of its legs' means."""

        def averaged(member: _Member) -> Array:
            legs = zip(member.legs, *(end.legs for end in ends), strict=True)
            return np.sum([mean_costs([own.solution], [end.solution for end in others])[0] for own, *others in legs], 0)

        return self._from_start if np.isfinite(work.map(self._from_start, ends)).all() else averaged

    def _from_start(self, member: _Member) -> Array:
        """Windows are left out, since they would make several weights look alike."""
        start = self._start
        sailed = []
        for leg, policy in zip(self._legs, member.policies, strict=True):
            sailed.append(sail_leg(policy, 0.0, leg.destination._replace(after=-np.inf), start, AS_FORECAST))
            start = sailed[-1].following
        return np.array(Voyage(sailed).costs if all(leg.is_sailed for leg in sailed) else (np.inf, np.inf))

    def _link(self, leg: _Leg, following: _Leg, onward: Sequence[Policy], *, is_first: bool) -> None:
        """Give a leg the cost of those after it, for the weights of the `onward` policies."""
        problem = leg.problem
        costs = self._work.map(onward_costs, onward, [problem.station] * len(onward))
        if is_first and np.isinf(costs).all():
            solved_leg([*following.members.values()])  # It may be reached from nowhere at all.
            cause = why_no_route(following.problem, problem.station, 0.0)
            raise InputError(f"after {leg.destination.label}, {cause}", "stops")
        for policy, own in zip(onward, costs, strict=True):
            if problem.layout.phases > 1 and (later := arrival_costs(problem, leg.stays, policy, own)) is not None:
                problem.arrival_costs[policy.alpha] = later


def _with_fastest(scenario: Scenario) -> SolverSettings:
    """A vehicle that would be late hurries with a faster policy, so with a `by` the fastest must be among them."""
    settings = scenario.solver
    if isinstance(settings.alphas, tuple) and any(each.by < np.inf for each in destinations(scenario)):
        return replace(settings, alphas=(*settings.alphas, 1.0))
    return settings


def _in_best_order(scenario: Scenario, settings: SolverSettings, legs: list[_Leg], work: Work) -> list[_Leg]:
    if isinstance(settings.alphas, tuple):
        ends = sorted({max(settings.alphas), min(settings.alphas)}, reverse=True)
    else:
        ends = [1.0, 0.0][: settings.alphas]
    policies = []
    for done, leg in enumerate(legs):
        with work.part(done / (len(legs) + 1), (done + 1) / (len(legs) + 1)):
            policies.append(leg.policies(ends))
    work.reached(len(legs) / (len(legs) + 1), "choosing the order")
    order = best_order(price_legs(scenario.start, [leg.destination for leg in legs], policies, work))
    for leg in legs[:-1]:
        if leg.problem.layout.phases > 1:  # These took no account of the legs after them.
            leg.members.clear()
    return [*(legs[index] for index in order), legs[-1]]


def _warn_of_failing_stop(solved: Solved) -> None:
    """From another place or time the policies may still serve, so this is no error."""
    if (start := solved.scenario.start) is None:
        return
    first_failure = None
    for index in range(len(solved.solutions)):
        if (failing := finish(MissionPolicy(solved, index).voyage(Start(start, 0.0))).failing_leg) is None:
            return
        first_failure = first_failure or failing
    assert first_failure is not None
    warnings.warn(f"from the start, {first_failure.fault()}", FlowPlannerWarning, stacklevel=5)
