"""A flight as the few waypoints that a plotter or an autopilot is given."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from flow_planner.errors import InputError, NoRouteError
from flow_planner.export.candidates import USUAL_ACCEPTANCE, Candidates, candidates
from flow_planner.export.fewest import MAX_LEGS, Allowance, Chain, fewest_legs
from flow_planner.export.lines import EARTH, Lines
from flow_planner.export.pacing import MIN_SPEED
from flow_planner.model.checks import Array
from flow_planner.model.frame import pointwise
from flow_planner.model.scenario import Scenario
from flow_planner.numerics.grid.walls import Walls, make_walls
from flow_planner.policy.policy import Policy, Route
from flow_planner.simulation.flight import fly

TIME_TOLERANCE, ENERGY_TOLERANCE = 0.01, 0.02
# Beyond the margin, legs keep this share of a cell where the flight did: half of the solver's own margin.
BERTH_CELLS = 0.1
# A flight that needs all its thrust to stem a stream leaves none for steady legs, so one with less is tried too.
THROTTLES = (0.995, 0.98, 0.95)
# Turning early shortens the way, so a waypoint's radius is at most this share of its legs.
ACCEPTANCE_SHARE = 0.005


class Waypoint(NamedTuple):
    """Where a leg ends, and the leg; or the start, with a leg of nothing. Units are SI, and degrees."""

    lon: float
    lat: float
    z: float | None
    course: float  # true, at the leg's start
    distance: float  # over the ground, as `speed` is
    speed: float
    climb: float
    arrival: float  # from the departure
    wait: float  # to hold this position for, on arrival
    radius: float  # from within which it is safe to turn for the next
    room: float | None  # between the hull and what is nearest, if that is less than the margin


class Passage(NamedTuple):
    """A route as waypoints. `departure` is on the scenario's clock; `shortfalls` lists the requirements it misses."""

    scenario: Scenario
    departure: float
    waypoints: list[Waypoint]
    energy: float
    shortfalls: list[str]

    @property
    def seconds(self) -> float:
        """The time from the departure to the end."""
        return self.waypoints[-1].arrival + self.waypoints[-1].wait


def plan_passage(
    scenario: Scenario, policy: Policy, route: Route, departure: float, deadline: Any = None, budget: Any = None
) -> Passage:
    """Return the fewest legs that stand for a flight. `deadline` is in seconds from the departure.

    Raises NoRouteError if the flight did not arrive, or no legs can be sailed.
    """
    if scenario.origin is None:
        raise InputError("waypoints need a scenario with an origin or a lon/lat domain")
    if not route.arrived:
        raise NoRouteError("the flight did not arrive" + " in time" * (scenario.due is not None))
    if len(route.times) < 2:
        raise InputError("the start is within the goal, so there is no leg to write")
    seconds, energy = float(route.times[-1]), float(route.energies[-1])
    due = math.inf if scenario.due is None else scenario.due - departure
    deadline, budget = min(due, deadline or math.inf), budget or math.inf
    most = min(seconds * (1 + TIME_TOLERANCE), deadline), min(energy * (1 + ENERGY_TOLERANCE), budget)
    allowance = Allowance(seconds, energy, seconds * (1 - TIME_TOLERANCE), *most)
    walls, berth = make_walls(scenario), max(USUAL_ACCEPTANCE, BERTH_CELLS * policy.resolution)
    found: list[tuple[Candidates, Chain]] = []
    for flight in _flights(scenario, policy, route, departure):
        graph = candidates(scenario, scenario.origin, walls, flight, berth)
        if chain := fewest_legs(scenario, graph, departure, allowance):
            found.append((graph, chain))
            if chain.paces.seconds.sum() <= seconds / THROTTLES[-1]:  # A gentler flight would lose about as much.
                break
    if not found:
        raise NoRouteError(
            f"{MAX_LEGS + 1} waypoints cannot follow this flight with legs that keep clear and have steady speeds; "
            "try another tradeoff or time, or plan the passage in parts"
        )
    graph, chain = min(found, key=lambda each: allowance.used_by(each[1].paces))
    passage = Passage(scenario, departure, _waypoints(scenario, walls, graph, chain), chain.paces.energies.sum(), [])
    if passage.seconds > due:
        raise NoRouteError(f"the flight arrives in time, but straight legs take {passage.seconds - due:.3g} s too long")
    return passage._replace(shortfalls=list(_shortfalls(passage, allowance, deadline, budget)))


def _flights(scenario: Scenario, policy: Policy, route: Route, departure: float) -> Iterator[Route]:
    yield route
    for throttle in THROTTLES:
        if (gentler := fly(scenario, policy, route.positions[:1], departure, throttle=throttle)[0].route).arrived:
            yield gentler


def _waypoints(scenario: Scenario, walls: Walls, graph: Candidates, chain: Chain) -> list[Waypoint]:
    lines, paces, margin = graph.lines.take(chain.legs), chain.paces, scenario.solver.margin
    lon, lat, points = (column[np.append(0, graph.last[chain.legs])] for column in graph.places)
    courses, _, distances = pointwise(EARTH.inv, lon[:-1], lat[:-1], lon[1:], lat[1:])
    moving = lines.lengths / paces.speeds
    speeds = np.where(moving > 0, distances / np.maximum(moving, 1e-300), paces.speeds)
    climbs = (lines.ends - lines.starts)[:, 2:].sum(axis=1) / np.maximum(moving, 1e-300)
    waits = np.append(paces.waits_before, 0) + np.append(0, paces.waits_after)
    rooms = lines.rooms(walls, scenario.domain, margin + np.maximum(lines.lengths, 2 * USUAL_ACCEPTANCE))
    legs = np.column_stack([courses % 360, distances, speeds, climbs, np.cumsum(moving + waits[:-1])])
    columns = np.column_stack([np.vstack([np.zeros(5), legs]), waits, _radii(scenario, lines, rooms)]).tolist()
    heights = points[:, 2].tolist() if scenario.dims == 3 else [None] * len(points)
    tight = [None, *(max(room, 0.0) if room < margin else None for room in rooms.tolist())]
    places = zip(lon.tolist(), lat.tolist(), heights, strict=True)
    return [Waypoint._make([*place, *leg, room]) for place, leg, room in zip(places, columns, tight, strict=True)]


def _radii(scenario: Scenario, lines: Lines, rooms: Array) -> Array:
    """A vehicle that turns r before a corner of angle a strays from the legs by r sin(a), or r if that is obtuse."""
    margin, chords = scenario.solver.margin, lines.ends - lines.starts
    spare = np.where(rooms < margin, rooms / 2, rooms - margin)
    ways = chords / np.maximum(np.linalg.norm(chords, axis=1, keepdims=True), 1e-300)
    sines = np.sqrt(1 - np.clip((ways[:-1] * ways[1:]).sum(axis=1), 0, 1 - 1e-12) ** 2)
    # The vehicle may be anywhere within the start's radius, and must be within the goal once it is within the last.
    clear = np.concatenate([spare[:1], np.minimum(spare[:-1], spare[1:]) / sines, -scenario.goal.gap(lines.ends[-1:])])
    shorter = np.minimum(np.append(lines.lengths, 0), np.append(0, lines.lengths))
    radii = np.minimum(clear, np.maximum(ACCEPTANCE_SHARE * shorter, USUAL_ACCEPTANCE))
    return np.maximum(np.floor(100 * radii) / 100, 0.01)  # Zero would stand for the autopilot's own.


def _shortfalls(passage: Passage, allowance: Allowance, deadline: float, budget: float) -> Iterator[str]:
    late, dear = passage.seconds / allowance.seconds - 1, passage.energy / max(allowance.energy, 1e-300) - 1
    none = f"up to {MAX_LEGS + 1} waypoints, at steady speeds of {MIN_SPEED:g} m/s or more, could not keep"
    if abs(late) > TIME_TOLERANCE:
        yield f"{none} the flight's time within {TIME_TOLERANCE:.0%}: the legs differ by {late:+.1%}"
    if dear > ENERGY_TOLERANCE:
        yield f"{none} the flight's energy within {ENERGY_TOLERANCE:.0%}: the legs take {dear:.1%} more"
    if passage.seconds > deadline:
        yield f"the legs miss the deadline by {passage.seconds - deadline:.3g} s"
    if passage.energy > budget:
        yield f"the legs exceed the energy budget by {passage.energy / budget - 1:.2%}"
