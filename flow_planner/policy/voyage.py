"""Simulating a mission leg by leg: the way to each stop, and the stay there."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.legs import Destination
from flow_planner.model.scenario import Scenario
from flow_planner.numerics.scheme.problem import Problem
from flow_planner.policy.holding import Hold, hold, sampled_flow
from flow_planner.policy.no_route import why_no_route
from flow_planner.policy.policy import Forecast, Policy, Route, Visit, problem_of, roll_out


class Start(NamedTuple):
    """A vehicle on a `leg`. If it is already at that leg's stop, it has `stayed` there for some seconds."""

    position: Array
    time: float
    leg: int = 0
    stayed: float | None = None


class Conditions(NamedTuple):
    """The true flow is `flow_scale * flow + drift`. The vehicle wants `spare` more seconds before each `by`."""

    flow_scale: float = 1.0
    drift: Any = None
    spare: float = 0.0

    def flow(self, problem: Problem, position: Array, times: Array) -> Array:
        """Return the true flow at one position, at each of some times."""
        return self.flow_scale * sampled_flow(problem, position, times) + (0.0 if self.drift is None else self.drift)


AS_FORECAST = Conditions()


class SailedLeg(NamedTuple):
    """One leg as it was simulated, with a `policy` whose place on the front is `pace`. Its `energy` counts the stay."""

    start: Start
    destination: Destination
    policy: Policy
    pace: float
    is_routed: bool
    end: Array
    arrival: float
    stay: Hold
    energy: float

    @property
    def is_sailed(self) -> bool:
        """Whether it arrived and kept its station, in time or not."""
        return self.is_routed and not self.stay.fault

    @property
    def is_late(self) -> bool:
        """Whether it arrived after its `by`."""
        return self.is_routed and self.start.stayed is None and self.arrival > self.destination.by

    @property
    def following(self) -> Start:
        """The start of the next leg."""
        return Start(self.end, float(self.stay.times[-1]), self.start.leg + 1)

    def fault(self) -> str:
        """Say what goes wrong; "" if nothing does."""
        problem = problem_of(self.policy)
        label = self.destination.label
        show = problem.scenario.show_time
        if not self.is_routed:
            return why_no_route(problem, self.start.position, self.start.time)
        if self.is_late:
            return f"{label} cannot be reached by {show(self.destination.by)}: the earliest is {show(self.arrival)}"
        return f"{label} cannot be held: {self.stay.fault}" if self.stay.fault else ""


class Voyage(NamedTuple):
    """The rest of a mission. It ends early at a leg that cannot be sailed, and goes on after one that is late."""

    legs: Sequence[SailedLeg]

    @property
    def costs(self) -> Forecast:
        """The time and the energy, late or not."""
        if not self.legs[-1].is_sailed:
            return Forecast(math.inf, math.inf)
        return Forecast(self.legs[-1].following.time - self.legs[0].start.time, sum(leg.energy for leg in self.legs))

    @property
    def failing_leg(self) -> SailedLeg | None:
        """The first leg that is late, or cannot be sailed."""
        return next((leg for leg in self.legs if leg.is_late or not leg.is_sailed), None)


def sail_leg(policy: Policy, pace: float, destination: Destination, start: Start, conditions: Conditions) -> SailedLeg:
    """Simulate a leg's own policy to its destination, and the stay."""
    problem = problem_of(policy)
    is_routed = True
    end = start.position
    arrival = start.time
    energy = 0.0
    if start.stayed is None:
        result = roll_out(policy, start.position, start.time, conditions.flow_scale, conditions.drift)
        is_routed = result.succeeds
        end = np.array(result.end[: len(end)])
        arrival += result.seconds
        energy = result.energy
    leaving = leaving_time(destination, arrival, start.stayed or 0.0) if is_routed else arrival

    def held_at(position: Array) -> Hold:
        return hold(problem, position, arrival, leaving, partial(conditions.flow, problem))

    # The stay begins on the rim, and a real vehicle then works its way to the middle.
    stay = held_at(end)
    stay = stay._replace(fault=stay.fault or held_at(problem.station).fault)
    return SailedLeg(start, destination, policy, pace, is_routed, end, arrival, stay, energy + stay.energy)


def leaving_time(destination: Destination, arrival: float, stayed: float = 0.0) -> float:
    """Return when the stay ends for a vehicle that is at a stop, and has done some seconds of it."""
    return max(arrival, destination.after) + max(destination.stay - stayed, 0.0)


class RoutePart(NamedTuple):
    """The `route` of a leg that leaves at `departure`, and the `stay` that follows it."""

    destination: Destination
    departure: float
    route: Route
    stay: Hold


def joined_route(scenario: Scenario, parts: Sequence[RoutePart], *, arrived: bool) -> Route:
    """Return the legs and their stays as one route."""
    times, positions, controls, ends = [], [], [], []
    for _, departure, route, stay in parts:
        times += [departure + route.times[:-1], stay.times[:-1]]
        positions += [route.positions[:-1], np.tile(route.positions[-1], (len(stay.controls), 1))]
        controls += [route.controls[:-1], stay.controls]
        ends.append(sum(map(len, times)))
    last = parts[-1]
    whole = Route.flown(
        scenario,
        np.concatenate([*times, last.stay.times[-1:]]),
        np.concatenate([*positions, last.route.positions[-1:]]),
        np.concatenate([*controls, last.route.controls[-1:]]),
        arrived,
    )
    visits = []
    zero = parts[0].departure
    for (destination, _, route, stay), end in zip(parts, ends, strict=True):
        if destination.name and route.arrived:
            arrival, leaving = stay.times[[0, -1]].tolist()
            begun = max(arrival, destination.after)
            energy = float(whole.energies[end])
            visits.append(Visit(destination.name, arrival - zero, begun - zero, leaving - zero, energy))
    return replace(whole, visits=tuple(visits))
