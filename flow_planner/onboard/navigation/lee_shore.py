"""Noticing that the vehicle is being set onto an obstacle."""

import math

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.onboard.control.clearance_map import ClearanceMap
from flow_planner.onboard.control.velocity_controller import VehicleState, VelocityController
from flow_planner.onboard.scales import FLOW_ERROR, UNFORECAST, Scales

LOOKS = 5  # In the slowest answer of a hull.
LAGS_AHEAD = 4.0


class CollisionMonitor:
    """Warns when the track, if it goes on, ends in contact, and the steering cannot be counted on to prevent that."""

    def __init__(self, scales: Scales, *, drifts_when_stopped: bool) -> None:
        self._scales, self._drifts = scales, drifts_when_stopped
        self._due_at = self._warned_at = self._driven_at = -math.inf
        self.warning = ""

    def is_due(self, clock: float) -> bool:
        """Return whether it is time to look."""
        return clock >= self._due_at

    def look(
        self, controller: VelocityController, now: VehicleState, velocity: Array, drift: Array, *, is_driven: bool
    ) -> None:
        """Take the measured `velocity`, and the `drift` that was not forecast."""
        scales = self._scales
        self._due_at, self._driven_at = now.clock + scales.lag / LOOKS, now.clock if is_driven else self._driven_at
        if (seconds := self._time_to_contact(controller.clearance, now.position, velocity)) < math.inf:
            cause = self._under_power(controller, now, drift) if is_driven else self._adrift(controller.clearance, now)
            if cause:
                self._warned_at = now.clock
                self.warning = f"the vehicle is being set onto an obstacle or the edge {cause}, {seconds:.0f} s away"
        if now.clock > self._warned_at + scales.lag:
            self.warning = ""

    def _adrift(self, clearance: ClearanceMap, now: VehicleState) -> str:
        is_carrying_way = now.clock < self._driven_at + 2 * self._scales.lag  # That will soon be lost.
        is_set = (
            not is_carrying_way or self._time_to_contact(clearance, now.position, now.flow * self._drifts) < math.inf
        )
        return "with its motors stopped" if is_set else ""

    def _under_power(self, controller: VelocityController, now: VehicleState, drift: Array) -> str:
        top_speed, made_good = self._scales.top_speed, controller.push + now.flow
        is_unforecast = math.hypot(*drift) > FLOW_ERROR * math.hypot(*now.flow) + UNFORECAST * top_speed
        is_overpowering = math.hypot(*now.flow + drift) > top_speed
        if is_overpowering and controller.is_holding:  # A policy allows for such a flow, but a station cannot.
            return "by a flow that it cannot stem"
        accepted, true = (
            self._time_to_contact(controller.clearance, now.position, made_good + more) for more in (0, drift)
        )
        return "by a drift that was not forecast" if (is_unforecast or is_overpowering) and true < accepted else ""

    def _time_to_contact(self, clearance: ClearanceMap, position: Array, velocity: Array) -> float:
        if not (speed := math.hypot(*velocity)):
            return math.inf
        horizon = max(LAGS_AHEAD * self._scales.lag, self._scales.run / self._scales.top_speed)
        if clearance.has_room(position, speed * horizon):
            return math.inf
        times = np.linspace(0, horizon, 21)
        touches = np.flatnonzero(clearance.along(position + times[:, None] * velocity) <= 0)
        return float(times[touches[0]]) if len(touches) else math.inf
