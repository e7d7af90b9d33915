"""Keeping station against the flow. It needs no policy, so it also serves while one is being solved."""

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.scenario import Scenario


def station_velocity(scenario: Scenario, station: Array, position: Array, flow: Array, rate: float) -> Array:
    """Return the velocity through the water that keeps a vehicle within the goal's radius of `station`.

    It cancels the flow. Beyond half the radius it also pulls back, and near an obstacle it pushes off instead.
    """
    slack = scenario.goal.radius / 2
    # No more than a quarter of an error is closed between two commands, or the loop would ring.
    gain = min(scenario.vehicle.top_speed(scenario.dims) / (2 * slack), rate / 4)
    offset = station - position
    distance = float(np.linalg.norm(offset))
    pull = offset / distance * min(distance - slack, 2 * slack) if distance > slack else np.zeros(scenario.dims)
    room, outward = _nearest_wall(scenario, position, slack / 100)
    keep_off = min(slack / 2, 0.005 * float(np.linalg.norm(scenario.domain.size)))
    pull = pull + outward * max(keep_off - room - float(outward @ pull), 0.0)
    return gain * pull - flow


def _nearest_wall(scenario: Scenario, position: Array, probe: float) -> tuple[float, Array]:
    """Return the clearance, and the direction in which it grows."""
    steps = probe * np.eye(scenario.dims)
    ahead, behind = scenario.clearance(np.concatenate([position + steps, position - steps])).reshape(2, -1)
    slope = ahead - behind
    return float(np.mean(ahead + behind) / 2), slope / max(float(np.linalg.norm(slope)), 1e-3 * probe)
