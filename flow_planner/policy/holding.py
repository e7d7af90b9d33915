"""Holding station at a stop: the controls that cancel the flow, their energy, and why it may not be possible."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.numerics.grid.area_map import SPEED_LIMIT, rules_at
from flow_planner.numerics.grid.flow_table import flows_at
from flow_planner.numerics.scheme.problem import Problem

# A stay is sampled this many times in the longest step that the flow allows, and at most this many times in all.
SAMPLES_A_STEP, MAX_SAMPLES = 4, 400
# A drift of this share of the top speed counts as none.
TOLERANCE = 1e-4


class Hold(NamedTuple):
    """Each of `controls` is held from one of `times` to the next. A `fault` says why the station cannot be kept."""

    times: Array
    controls: Array
    energy: float
    fault: str


def sampled_flow(problem: Problem, position: Array, times: Any) -> Array:
    """Return the solver's flow at one position, at each of some times."""
    return flows_at(problem.world.flow, np.tile(position, (len(times), 1)), times)


def cancelling(problem: Problem, position: Array, flows: Array) -> tuple[Array, Any]:
    """Return the controls that come nearest to cancelling some flows at a position, and which of them do."""
    scenario = problem.scenario
    controls = scenario.vehicle.limit(-flows @ np.linalg.pinv(scenario.steering).T)
    drifts = np.linalg.norm(flows + controls @ scenario.steering.T, axis=1)
    is_allowed = np.linalg.norm(flows, axis=1) <= _speed_limit(problem, position)
    return controls, is_allowed & (drifts <= TOLERANCE * problem.world.top_speed)


def hold(problem: Problem, position: Array, begin: float, end: float, flow: Callable[[Array, Array], Array]) -> Hold:
    """Keep a position from one time to another. `flow(position, times)` gives the velocities there."""
    scenario = problem.scenario
    if end <= begin:
        return Hold(np.array([begin]), np.empty((0, scenario.steering.shape[1])), 0.0, "")
    count = min(math.ceil(SAMPLES_A_STEP * (end - begin) / problem.world.flow.longest), MAX_SAMPLES)
    times = np.linspace(begin, end, count + 1)
    middles = (times[:-1] + times[1:]) / 2
    flows = flow(position, middles)
    controls, is_held = cancelling(problem, position, flows)
    fault = ""
    if scenario.schedule and (closed := scenario.schedule.closed_at(position, begin, end)):
        fault = f"it is in {closed.name}, which is closed from {scenario.show_time(max(closed.since, begin))}"
    elif not is_held.all():
        first = int(is_held.argmin())
        speed = float(np.linalg.norm(flows[first]))
        when = f" at {scenario.show_time(middles[first])}" * scenario.varies
        bound = "the speed limit" if speed > _speed_limit(problem, position) else "the vehicle"
        fault = f"the flow of {scenario.units.for_speed().show(speed)} there{when} is too strong for {bound}"
    return Hold(times, controls, float(scenario.power_curve.of_controls(controls) @ np.diff(times)), fault)


def _speed_limit(problem: Problem, position: Array) -> float:
    return float(rules_at(problem.world.rules.areas, position[None])[0, SPEED_LIMIT])
