"""A flight as the few waypoints that a plotter or an autopilot is given."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from flow_planner.errors import InputError, NoRouteError
from flow_planner.export.altitudes import has_high_ground, zero_altitude_of
from flow_planner.export.autopilots import COPTER, ROVER, USUAL_ACCEPTANCE, Autopilot, usual_autopilot
from flow_planner.export.candidates import candidates
from flow_planner.export.closures import ClosedCells, time_slack
from flow_planner.export.fewest import MAX_LEGS, Allowance, fewest_legs
from flow_planner.export.pacing import SPEED_STEP, LegSpeeds
from flow_planner.export.restrictions import Restrictions
from flow_planner.export.timing import autopilot_delay
from flow_planner.export.waypoints import Waypoint, make_waypoints
from flow_planner.export.widening import widened
from flow_planner.model.frame import Origin
from flow_planner.model.scenario import Scenario
from flow_planner.numerics.grid.walls import make_walls
from flow_planner.policy.policy import Policy, Route, world_of
from flow_planner.simulation.flight import fly

TIME_TOLERANCE, ENERGY_TOLERANCE = 0.01, 0.02
# An autopilot's changes of speed are warned of from this share of the legs' time.
DELAY_TOLERANCE = 0.05
# Beyond the margin, legs keep this share of a cell where the flight did: half of the solver's own margin.
BERTH_CELLS = 0.1
# A flight that needs all its thrust to stem a stream leaves none for steady legs, so one with less is tried too.
THROTTLES = (0.995, 0.98, 0.95)
# Where a track's corners are too tight for an autopilot, it is moved out by these shares of the autopilot's turn.
WIDENINGS = (1 / 16, 1 / 8, 3 / 16, 1 / 4, 3 / 8, 1 / 2)


class Passage(NamedTuple):
    """A route as waypoints for one autopilot. `shortfalls` lists the requirements that it misses."""

    scenario: Scenario
    autopilot: Autopilot
    departure: float  # on the scenario's clock
    waypoints: list[Waypoint]
    seconds: float  # until the goal is entered, as `energy` is
    energy: float
    shortfalls: list[str]
    zero_altitude: float | None  # the height of z = 0 above mean sea level, if that is known
    is_above_sea_level: bool  # whether a mission counts its altitudes from there, and not from home
    time_slack: tuple[float, float] | None = None  # the seconds early, and late, at which it meets no closed water

    @property
    def delay(self) -> float:
        """The seconds that the autopilot's changes of speed add."""
        return autopilot_delay(self.autopilot, self.waypoints)


class _Legs(NamedTuple):
    waypoints: list[Waypoint]
    paces: LegSpeeds
    are_too_short: bool  # for the autopilot to reach the speed that is wanted

    @property
    def has_tight_turns(self) -> bool:
        return self.turns_over_limit or any(point.turn_room is not None for point in self.waypoints)

    @property
    def turns_over_limit(self) -> bool:
        return any(point.turn_limit is not None for point in self.waypoints)


def plan_passage(
    scenario: Scenario,
    policy: Policy,
    route: Route,
    departure: float,
    deadline: Any = None,
    budget: Any = None,
    autopilot: Autopilot | None = None,
    zero_altitude: float | None = None,
) -> Passage:
    """Return the fewest legs that stand for a flight. `deadline` is in seconds from the departure.

    Raises NoRouteError if the flight did not arrive, or no legs can be sailed.
    """
    autopilot = autopilot or usual_autopilot(scenario)
    if scenario.origin is None:
        raise InputError("waypoints need a scenario with an origin or a lon/lat domain")
    if not route.arrived:
        raise NoRouteError("the flight did not arrive" + " in time" * (scenario.due is not None))
    if len(route.times) < 2:
        raise InputError("the start is within the goal, so there is no leg to write")
    _check_heights(scenario, route, autopilot)
    restrictions = Restrictions(scenario, make_walls(scenario), autopilot)
    route = restrictions.slowed(route)
    seconds, energy = float(route.times[-1]), float(route.energies[-1])
    due = math.inf if scenario.due is None else scenario.due - departure
    deadline = min(due, deadline or math.inf)
    budget = budget or math.inf
    most = min(seconds * (1 + TIME_TOLERANCE), deadline), min(energy * (1 + ENERGY_TOLERANCE), budget)
    allowance = Allowance(seconds, energy, seconds * (1 - TIME_TOLERANCE), *most)
    found = list(_search(scenario, scenario.origin, restrictions, policy, route, departure, allowance, autopilot))
    if not found:
        raise NoRouteError(
            f"{MAX_LEGS + 1} waypoints cannot follow this flight with legs that keep clear and have steady speeds of "
            f"{autopilot.least_speed:g} m/s or more; try another tradeoff or time, or plan the passage in parts"
        )
    waypoints, paces, _ = min(
        found, key=lambda legs: (legs.paces.seconds.sum() > due, *_rank(legs, allowance, autopilot))
    )
    seconds, energy = float(paces.seconds.sum()), float(paces.energies.sum())
    if seconds > due:
        raise NoRouteError(f"the flight arrives in time, but straight legs take {seconds - due:.3g} s too long")
    altitude = zero_altitude_of(scenario, zero_altitude)
    is_above_sea_level = (
        autopilot == COPTER and altitude is not None and (zero_altitude is not None or has_high_ground(scenario))
    )
    passage = Passage(scenario, autopilot, departure, waypoints, seconds, energy, [], altitude, is_above_sea_level)
    passage = with_time_slack(passage, scenario.origin)
    return passage._replace(shortfalls=list(_shortfalls(passage, allowance, deadline, budget)))


def with_time_slack(passage: Passage, origin: Origin) -> Passage:
    """Return a passage with its `time_slack`, if its scenario has closures."""
    if not passage.scenario.schedule:
        return passage
    rows = [
        (*origin.to_local(point.lon, point.lat), *([] if point.z is None else [point.z]), point.arrival + waited)
        for point in passage.waypoints
        for waited in (0.0, point.wait)
    ]
    track = np.array(rows, float) + np.append(np.zeros(passage.scenario.dims), passage.departure)
    return passage._replace(time_slack=time_slack(passage.scenario, track))


def _check_heights(scenario: Scenario, route: Route, autopilot: Autopilot) -> None:
    if scenario.dims == 2:
        return
    if autopilot == ROVER:
        raise InputError(f"{ROVER.name} cannot climb or dive, and this scenario is 3-D")
    # A hull that floats may start a little above the surface.
    if max(route.positions[0, 2] - scenario.vehicle.radius, scenario.goal.position[2]) > autopilot.ceiling:
        raise InputError(
            f"{autopilot.name} skips waypoints above the surface at z = 0, and the start or the goal is up there; "
            "for an aircraft, give --autopilot copter"
        )


def _search(
    scenario: Scenario,
    origin: Origin,
    restrictions: Restrictions,
    policy: Policy,
    route: Route,
    departure: float,
    allowance: Allowance,
    autopilot: Autopilot,
) -> Iterator[_Legs]:
    """Yield legs along the flight, and then along wider or gentler ones while those may do better."""
    walls = restrictions.walls
    berth = max(USUAL_ACCEPTANCE, BERTH_CELLS * policy.resolution)
    closed = ClosedCells(scenario, world_of(policy)) if scenario.schedule else None
    for flight in _flights(scenario, restrictions, policy, route, departure):
        speeds = np.linalg.norm(np.diff(flight.positions, axis=0), axis=1) / np.maximum(np.diff(flight.times), 1e-9)
        turn = autopilot.turn_length(float(speeds.max()))
        least_seconds = math.inf
        passed = restrictions.passed_by(flight)
        for share in (0, *WIDENINGS):
            if (track := widened(scenario, walls, flight, share * turn, passed) if share else flight) is None:
                continue
            # Most of a widening is for longer legs, except where it must hold a turn that begins early.
            kept = min(berth, share * turn / 4) if share and autopilot.ramp else berth
            graph = candidates(scenario, origin, restrictions, track, kept, autopilot.ceiling)
            if not (chain := fewest_legs(scenario, autopilot, graph, departure, allowance, closed)):
                break
            top_speeds = autopilot.top_speeds(graph.lines.lengths[chain.legs])
            is_short = (chain.paces.speeds > top_speeds - SPEED_STEP) & (chain.paces.speeds > autopilot.least_speed)
            waypoints = make_waypoints(scenario, origin, restrictions, autopilot, graph, chain)
            yield (legs := _Legs(waypoints, chain.paces, bool(is_short.any())))
            least_seconds = min(least_seconds, chain.paces.seconds.sum())
            if not (legs.has_tight_turns or legs.are_too_short):
                break
        if least_seconds <= allowance.seconds / THROTTLES[-1]:  # A gentler flight would lose about as much.
            return


def _flights(
    scenario: Scenario, restrictions: Restrictions, policy: Policy, route: Route, departure: float
) -> Iterator[Route]:
    yield route
    for throttle in THROTTLES:
        if (gentler := fly(scenario, policy, route.positions[:1], departure, throttle=throttle)[0].route).arrived:
            yield restrictions.slowed(gentler)


def _rank(legs: _Legs, allowance: Allowance, autopilot: Autopilot) -> tuple[float, bool, bool, float]:
    """Room to turn comes first, then speed limits, then legs that lose nothing, then the least loss."""
    least_room = min((point.turn_room for point in legs.waypoints if point.turn_room is not None), default=math.inf)
    loss = allowance.used_by(legs.paces, autopilot_delay(autopilot, legs.waypoints))
    return -round(least_room, 1), legs.turns_over_limit, legs.are_too_short or not allowance.is_kept(legs.paces), loss


def _shortfalls(passage: Passage, allowance: Allowance, deadline: float, budget: float) -> Iterator[str]:
    late = passage.seconds / allowance.seconds - 1
    extra_energy = passage.energy / max(allowance.energy, 1e-300) - 1
    name = passage.autopilot.name
    delay = passage.delay
    none = f"up to {MAX_LEGS + 1} waypoints, with speeds and turns that {name} can follow, could not keep"
    if abs(late) > TIME_TOLERANCE:
        yield f"{none} the flight's time within {TIME_TOLERANCE:.0%}: the legs differ by {late:+.1%}"
    if extra_energy > ENERGY_TOLERANCE:
        yield f"{none} the flight's energy within {ENERGY_TOLERANCE:.0%}: the legs take {extra_energy:.1%} more"
    if abs(delay) > DELAY_TOLERANCE * passage.seconds:
        yield f"{name} cannot keep to the legs' speeds throughout: expect its time to differ by {delay:+.0f} s"
    yield from overruns(passage, deadline, budget)


def overruns(passage: Passage, deadline: float, budget: float) -> Iterator[str]:
    """Say which limits a passage breaks once its autopilot's changes of speed are counted."""
    name = passage.autopilot.name
    delay = passage.delay
    if (overdue := passage.seconds + max(delay, 0) - deadline) > 0:
        yield f"the legs miss the deadline by {overdue:.3g} s" + f", with {name}'s changes of speed" * (delay > 0)
    if passage.time_slack and abs(delay) > passage.time_slack[delay > 0]:
        yield f"{name}'s changes of speed shift its times by about {delay:+.0f} s, so it may meet closed water"
    if passage.energy > budget:
        yield f"the legs exceed the energy budget by {passage.energy / budget - 1:.2%}"
