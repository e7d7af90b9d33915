"""Closed-loop simulation of a policy in the scenario's true flow and obstacles, not the solver's samples."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from flow_planner.errors import NoRouteError
from flow_planner.model.checks import Array
from flow_planner.model.legs import towards
from flow_planner.model.scenario import Scenario
from flow_planner.model.schedule import Schedule
from flow_planner.numerics.grid.layout import least_room
from flow_planner.numerics.grid.walls import clearances, make_walls
from flow_planner.policy.holding import hold
from flow_planner.policy.mission_policy import MissionPolicy
from flow_planner.policy.policy import Policy, Route, longest_hold, problem_of
from flow_planner.policy.voyage import RoutePart, Start, joined_route, leaving_time
from flow_planner.simulation.sea import Sea

# Commands come often enough that crossing the domain takes this many.
COMMANDS_ACROSS = 800
# A vehicle is stuck once it has taken this many times as long as the slowest forecast.
TIMEOUT_FACTOR = 5
# With `wait`, the timeout restarts whenever the time to go falls by this share, up to this many times the forecast.
MIN_PROGRESS, MAX_TIMEOUT_FACTOR = 0.1, 50
# The share of its clearance that a hull may move with no collision check. `Sea` detects contact in the rest.
SURELY_FREE = 0.9

Steering = Callable[[Array, float], Array]


class Flight(NamedTuple):
    """A simulated voyage: its `outcome` and its `route`.

    That is "arrived", "late", "collided", "in closed water", "no route", "stuck" or "could not hold station".
    """

    outcome: str
    route: Route


def fly(
    scenario: Scenario,
    policy: Policy | Sequence[Policy],
    starts: Any,
    time: float = 0.0,
    *,
    flow_scale: float = 1.0,
    noise: float = 0.0,
    throttle: float = 1.0,
    sea: Sea | None = None,
    wait: float | None = None,
) -> list[Flight]:
    """Simulate a vehicle from each start, all at once.

    Where there is no route a vehicle follows `Policy.escape`, as the planner node does.

    Args:
        scenario: The true flow, obstacles and vehicle.
        policy: One policy, or one for each start, all from the same set.
        starts: Positions in m, shape (n, dims).
        time: When to leave, in seconds on the scenario's clock.
        flow_scale: A factor on the scenario's flow.
        noise: The standard deviation of the measured position, in m.
        throttle: The fraction of its limit that a control may reach.
        sea: A model of the motion to use in place of the scenario's.
        wait: If given, no vehicle counts as stuck before this many seconds or while it makes progress, until
            `goal.by` has passed.
    """
    positions = np.array(starts, float)
    policies = list(policy) if isinstance(policy, Sequence) else [policy] * len(positions)
    options = _FlightOptions(sea or Sea(scenario, flow_scale), noise, throttle, wait)
    if isinstance(policies[0], MissionPolicy):
        return [_fly_mission(scenario, *each, time, options) for each in zip(policies, positions, strict=True)]
    return _fly_leg(scenario, policies, [each.escape for each in policies], positions, time, options)


class _FlightOptions(NamedTuple):
    sea: Sea
    noise: float
    throttle: float
    wait: float | None


def _fly_mission(scenario: Scenario, policy: Any, position: Array, time: float, options: _FlightOptions) -> Flight:
    """Sail each leg, and hold station where it ends. A vehicle that is late goes on."""

    def true_flow(place: Array, times: Array) -> Array:
        return np.array([options.sea.flow_at(place[None], float(each))[0] for each in times])

    parts = []
    outcome = "arrived"
    for leg, destination in enumerate(policy.destinations):
        own = policy.leg_policy(Start(position, time, leg))
        steer = partial(policy.escape, leg=leg)
        (flight,) = _fly_leg(towards(scenario, destination.goal), [own], [steer], position[None], time, options)
        position = flight.route.positions[-1]
        arrival = time + float(flight.route.times[-1])
        leaving = leaving_time(destination, arrival) if flight.route.arrived else arrival
        stay = hold(problem_of(own), position, arrival, leaving, true_flow)
        parts.append(RoutePart(destination, time, flight.route, stay))
        if stay.fault or not flight.route.arrived:
            outcome = "could not hold station" if stay.fault else flight.outcome
            break
        time = leaving
        outcome = "late" if arrival > destination.by else outcome
    return Flight(outcome, joined_route(scenario, parts, arrived=outcome == "arrived"))


def _fly_leg(
    scenario: Scenario,
    policies: list[Policy],
    steer: Sequence[Steering],
    starts: Array,
    time: float,
    options: _FlightOptions,
) -> list[Flight]:
    sea, noise, throttle, wait = options
    policy = policies[0]
    positions = starts.copy()
    rooms = np.zeros(len(starts))
    rng = np.random.default_rng(0)
    walls = make_walls(scenario)
    ample = 4 * float(scenario.domain.size.max()) / COMMANDS_ACROSS
    tightest = min(2 * least_room(scenario), policy.resolution) if scenario.obstacles else policy.resolution
    detector = _StuckDetector(policies, positions, time, wait, scenario.due or math.inf)
    outcomes = np.where(scenario.goal.gap(positions) <= 0, "arrived", "stuck").astype(object)
    logs: list[list[tuple[float, Array, Array]]] = [[] for _ in positions]
    ends = np.zeros(len(positions))
    live = np.flatnonzero(outcomes == "stuck")
    elapsed = 0.0
    while len(live := detector.not_stuck(live, positions, elapsed)):
        before = positions[live]
        seen = zip(live, before + rng.normal(0, noise, before.shape), strict=True)
        commands = [_command(steer[vehicle], position, time + elapsed) for vehicle, position in seen]
        controls = np.array([np.zeros(scenario.steering.shape[1]) if u is None else u for u in commands])
        if throttle < 1:
            controls = scenario.vehicle.limit(throttle * scenario.vehicle.limit(controls / throttle))
        push = controls @ scenario.steering.T
        # A chart has too many obstacles to ask each one at every step.
        room = np.minimum(clearances(walls, before, before, ample), scenario.domain.room(before))
        rooms[live] = np.maximum(rooms[live], SURELY_FREE * room)
        period = _command_period(scenario, sea, before, push, time + elapsed, np.maximum(room, tightest))
        period = min(period, longest_hold(policy, time + elapsed))
        after, rooms[live], collided = sea.sail(before, push, time + elapsed, period, rooms[live])
        was, now = scenario.goal.gap(before), scenario.goal.gap(after)
        share = np.where(now <= 0, was / np.maximum(was - now, 1e-300), 1.0)
        positions[live] = before + share[:, None] * (after - before)
        ends[live] = elapsed + share * period
        for vehicle, position, control in zip(live, before, controls, strict=True):
            logs[vehicle].append((elapsed, position, control))
        outcomes[live] = ["no route" if command is None else "stuck" for command in commands]
        outcomes[live[collided]], outcomes[live[now <= 0]] = "collided", "arrived"
        live = live[(now > 0) & ~collided]
        elapsed = elapsed + period
    outcomes[(outcomes == "arrived") & (time + ends > (scenario.due or math.inf))] = "late"
    return [_flight(scenario, time, *facts) for facts in zip(outcomes, logs, positions, ends, strict=True)]


class _StuckDetector:
    """Decides when to stop simulating vehicles that make no progress."""

    def __init__(self, policies: list[Policy], starts: Array, time: float, wait: float | None, due: float) -> None:
        self._policies = policies
        self._time = time
        self._forecasts = np.array([self._to_go(vehicle, start) for vehicle, start in enumerate(starts)])
        slowest = max(filter(math.isfinite, self._forecasts), default=0.0)
        self._least_to_go = self._forecasts.copy()
        self._interval = TIMEOUT_FACTOR * slowest
        self._last = self._interval if wait is None else min(MAX_TIMEOUT_FACTOR * slowest, due - time)
        self._next_check = min(max(self._interval, wait or 0.0), self._last)

    def not_stuck(self, live: Any, positions: Array, elapsed: float) -> Any:
        """Return those of the `live` vehicles that are not stuck."""
        if elapsed < self._next_check:
            return live
        if elapsed >= self._last:
            return live[:0]
        to_go = np.array([self._to_go(vehicle, positions[vehicle]) for vehicle in live])
        gaining = to_go < self._least_to_go[live] - MIN_PROGRESS * np.minimum(self._forecasts[live], to_go)
        self._least_to_go[live] = to_go
        self._next_check = min(elapsed + self._interval, self._last)
        return live[gaining]

    def _to_go(self, vehicle: int, position: Array) -> float:
        """Return the predicted time to go, always for the first time, so that only movement counts as progress."""
        return self._policies[vehicle].predict(position, self._time, quiet=True).time


def _command_period(scenario: Scenario, sea: Sea, points: Array, push: Array, time: float, rooms: Array) -> float:
    speed = float((np.linalg.norm(push, axis=1) + np.linalg.norm(sea.flow_at(points, time), axis=1)).max())
    to_goal = max(scenario.goal.radius, float(scenario.goal.gap(points).min())) / 2
    distance = min(float(scenario.domain.size.max()) / COMMANDS_ACROSS, float(rooms.min()) / 2, to_goal)
    return distance / max(speed, 1e-3 * scenario.vehicle.max_thrust)


def _command(steer: Steering, position: Array, time: float) -> Array | None:
    try:
        return steer(position, time)
    except NoRouteError:
        return None


def _flight(
    scenario: Scenario, start: float, outcome: str, log: list[tuple[float, Array, Array]], last: Array, end: float
) -> Flight:
    rows = [*log, (end, last, np.zeros(scenario.steering.shape[1]))]
    times, positions, controls = map(np.array, zip(*rows, strict=True))
    route = Route.flown(scenario, start + times, positions, controls, outcome == "arrived")
    return until_closed_water(Flight(outcome, route), scenario.schedule, start)


def until_closed_water(flight: Flight, schedule: Schedule, departure: float) -> Flight:
    """Return a flight that ends where it first meets closed water, if it does."""
    route = flight.route
    states = np.column_stack([route.positions, departure + route.times])
    if not (schedule and (contact := schedule.first_contact(states[:-1], states[1:]))):
        return flight
    kept = slice(np.searchsorted(states[:, -1], contact[0]) + 1)
    end = float(route.times[kept][-1])
    samples = {key: getattr(route, key)[kept] for key in ("times", "positions", "controls", "energies")}
    past_forecast = max(route.past_forecast - (float(route.times[-1]) - end), 0.0)
    visits = tuple(visit for visit in route.visits if visit.end <= end)
    return Flight("in closed water", Route(**samples, arrived=False, past_forecast=past_forecast, visits=visits))
