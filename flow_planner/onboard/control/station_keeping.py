"""Keeping station against the flow. It needs no policy, so it also serves while one is being solved."""

import math

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.onboard.control.clearance_map import ClearanceMap


class StationKeeper:
    """Keeps a vehicle within the goal's radius of a station, with commands at `rate`."""

    def __init__(self, clearance: ClearanceMap, rate: float) -> None:
        scenario = clearance.scenario
        self._clearance = clearance
        self._slack = scenario.goal.radius / 2
        # No more than a quarter of an error is closed between two commands, or the loop would ring.
        self._gain = min(scenario.vehicle.top_speed(scenario.dims) / (2 * self._slack), rate / 4)
        self._keep_off = min(self._slack / 2, 0.005 * float(np.linalg.norm(scenario.domain.size)))

    def velocity(self, station: Array, position: Array, flow: Array, response_time: float) -> Array:
        """Return the velocity through the water, for a hull that takes `response_time` seconds to reach it.

        It cancels the flow. Beyond half the radius it also pulls back, and near an obstacle it pushes off instead.
        """
        offset, distance, slack = station - position, math.dist(station, position), self._slack
        pull = offset / distance * min(distance - slack, 2 * slack) if distance > slack else np.zeros(len(offset))
        if not self._clearance.has_room(position, self._keep_off + math.hypot(*pull)):
            room, outward = self._nearest_wall(position, slack / 100)
            pull = pull + outward * max(self._keep_off - room - float(outward @ pull), 0.0)
        # A pull that would close the gap sooner than the hull can respond makes it hunt.
        return pull / max(1 / self._gain, response_time) - flow

    def _nearest_wall(self, position: Array, probe: float) -> tuple[float, Array]:
        """Return the clearance, and the direction in which it grows."""
        steps = probe * np.eye(len(position))
        ahead, behind = self._clearance.clearance(np.concatenate([position + steps, position - steps])).reshape(2, -1)
        slope = ahead - behind
        return float(np.mean(ahead + behind) / 2), slope / max(float(np.linalg.norm(slope)), 1e-3 * probe)
