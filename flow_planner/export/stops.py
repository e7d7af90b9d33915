"""A mission with stops as one passage, whose stays are waits."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from flow_planner.errors import InputError, NoRouteError
from flow_planner.export.autopilots import Autopilot
from flow_planner.export.passage import Passage, overruns, plan_passage, with_time_slack
from flow_planner.export.timing import autopilot_delay
from flow_planner.export.waypoints import Waypoint
from flow_planner.model.legs import Destination, towards
from flow_planner.model.scenario import Scenario
from flow_planner.policy.holding import hold, sampled_flow
from flow_planner.policy.incremental import finish
from flow_planner.policy.mission_policy import MissionPolicy
from flow_planner.policy.policy import Route, problem_of
from flow_planner.policy.voyage import Conditions, Start, leaving_time
from flow_planner.simulation.flight import fly

# Straight legs and an autopilot are slower than the flight, so it aims to keep this share of its time before a `by`.
SPARE_SHARE = 0.02


def plan_mission_passage(
    scenario: Scenario,
    policy: MissionPolicy,
    route: Route,
    departure: float,
    deadline: float | None = None,
    budget: float | None = None,
    autopilot: Autopilot | None = None,
    zero_altitude: float | None = None,
) -> Passage:
    """Do as `plan_passage` does. Each leg is flown again from the waypoint and the time at which the last one ends."""
    if (origin := scenario.origin) is None:
        raise InputError("waypoints need a scenario with an origin or a lon/lat domain")
    if not route.arrived:
        raise NoRouteError("the flight did not arrive, or missed a stop")
    conditions = Conditions(spare=SPARE_SHARE * float(route.times[-1]))
    start = Start(route.positions[0], departure)
    points: list[Waypoint] = []
    shortfalls: list[str] = []
    part = None
    seconds = 0.0
    energy = 0.0
    for destination in policy.destinations:
        own = finish(policy.voyage(start, conditions)).legs[0].policy
        arrival = start.time
        position = start.position
        if destination.goal.gap(position) > 0:
            leg = towards(scenario, destination.goal)
            flown = fly(leg, own, [position], start.time)[0].route
            try:
                part = plan_passage(leg, own, flown, start.time, None, None, autopilot, zero_altitude)
            except NoRouteError as error:
                raise NoRouteError(f"on the way to {destination.label}, {error}") from None
            points = _continued(points, part.waypoints, start.time - departure)
            shortfalls += [f"on the way to {destination.label}, {text}" for text in part.shortfalls]
            last = part.waypoints[-1]
            # A stay begins at the waypoint, which lies beyond the rim.
            sailed = last.arrival + last.wait if destination.name else part.seconds
            arrival = start.time + sailed
            energy = energy + part.energy * sailed / part.seconds
            position = np.array([*origin.to_local(last.lon, last.lat), last.z][: scenario.dims], float)
        problem = problem_of(own)
        leaving = leaving_time(destination, arrival)
        stay = hold(problem, position, arrival, leaving, partial(sampled_flow, problem))
        if stay.fault:
            raise NoRouteError(f"with straight legs, {destination.label} cannot be held: {stay.fault}")
        if points:
            names = ", ".join(filter(None, [points[-1].stop, destination.name]))
            points[-1] = points[-1]._replace(wait=points[-1].wait + leaving - arrival, stop=names)
            shortfalls += _lateness(destination, arrival, points, part)
        start = Start(position, leaving, start.leg + 1)
        seconds = leaving - departure
        energy = energy + stay.energy
    if part is None:
        raise InputError("the start is within every stop and the goal, so there is no leg to write")
    whole = part._replace(scenario=scenario, departure=departure, waypoints=points, seconds=seconds, energy=energy)
    whole = with_time_slack(whole, origin)
    shortfalls += overruns(whole, deadline or math.inf, budget or math.inf)
    if scenario.battery and (excess := energy / scenario.battery.usable - 1) > 0:
        shortfalls.append(f"the legs need {excess:.1%} more than the battery holds beyond its reserve")
    return whole._replace(shortfalls=shortfalls)


def _continued(points: list[Waypoint], leg: list[Waypoint], elapsed: float) -> list[Waypoint]:
    """Add a leg's waypoints, the first of which is the last so far."""
    first, *others = leg
    joint = (
        points[-1]._replace(wait=points[-1].wait + first.wait) if points else first._replace(wait=first.wait + elapsed)
    )
    return [*points[:-1], joint, *(point._replace(arrival=point.arrival + elapsed) for point in others)]


def _lateness(destination: Destination, arrival: float, points: list[Waypoint], part: Passage | None) -> Iterator[str]:
    delay = max(autopilot_delay(part.autopilot, points), 0.0) if part else 0.0
    if (overdue := arrival + delay - destination.by) > 0:
        yield f"the legs reach {destination.label} {overdue:.3g} s late"
