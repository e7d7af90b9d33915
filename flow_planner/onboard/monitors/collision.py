"""Noticing that the vehicle is drifting onto an obstacle."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.onboard.alerts import Alert
from flow_planner.onboard.control.clearance_map import ClearanceMap
from flow_planner.onboard.monitors.snapshot import Snapshot
from flow_planner.onboard.pose import VehicleState
from flow_planner.onboard.scales import FLOW_ERROR, UNFORECAST, Scales
from flow_planner.onboard.settings import PlannerSettings

LAGS_AHEAD = 4.0


class CollisionMonitor:
    """Warns when the track, if it goes on, ends in contact, and the steering cannot be counted on to prevent that."""

    def __init__(self, scales: Scales, settings: PlannerSettings) -> None:
        self._scales = scales
        self._drifts = settings.drifts_when_stopped
        self._due_at = self._warned_at = self._driven_at = -math.inf
        self._warning = ""

    def __call__(self, now: Snapshot) -> Iterator[Alert]:
        """Look ahead from time to time. A warning lasts for a lag, or until the position jumps."""
        if now.vehicle is not None and now.clock >= self._due_at:
            self._due_at = now.clock + self._scales.check_period
            self._driven_at = now.clock if now.is_driven else self._driven_at
            if warning := self._look_ahead(now, now.vehicle):
                self._warning, self._warned_at = warning, now.clock
            elif now.clock > self._warned_at + self._scales.lag:
                self._warning = ""
        if self._warning and self._warned_at >= now.predictor.jumped_at:
            yield Alert("collision_risk", self._warning)

    def _look_ahead(self, now: Snapshot, vehicle: VehicleState) -> str:
        time_to_contact = partial(self._time_to_contact, now.controller.clearance, vehicle.position)
        track, noise, top_speed = now.predictor.monitor.track, now.predictor.noise, self._scales.top_speed
        if math.isinf(seconds := time_to_contact(track.velocity(noise))):
            return ""
        drift, expected = track.drift(noise), now.controller.push + vehicle.flow
        is_unforecast = math.hypot(*drift) > FLOW_ERROR * math.hypot(*vehicle.flow) + UNFORECAST * top_speed
        most = min(top_speed, now.controller.limiter.highest_speed(now.controller.push, vehicle))
        is_overpowering = math.hypot(*vehicle.flow + drift) > most
        if not now.is_driven:
            is_coasting = now.clock < self._driven_at + 2 * self._scales.lag  # That speed will soon be lost.
            if is_coasting and math.isinf(time_to_contact(vehicle.flow * self._drifts)):
                return ""
            cause = "with its motors stopped"
        elif is_overpowering and now.controller.is_holding:  # A policy allows for such a flow, but a station cannot.
            cause = "by a flow that is faster than it is"
        elif (is_unforecast or is_overpowering) and time_to_contact(expected + drift) < time_to_contact(expected):
            cause = "by a drift that was not forecast"
        else:
            return ""
        return f"the vehicle is being set onto an obstacle or the edge {cause}, {seconds:.0f} s away"

    def _time_to_contact(self, clearance: ClearanceMap, position: Array, velocity: Array) -> float:
        horizon = max(LAGS_AHEAD * self._scales.lag, self._scales.run / self._scales.top_speed)
        if not (speed := math.hypot(*velocity)) or clearance.has_room(position, speed * horizon):
            return math.inf
        times = np.linspace(0, horizon, 21)
        touches = np.flatnonzero(clearance.along(position + times[:, None] * velocity) <= 0)
        return float(times[touches[0]]) if len(touches) else math.inf
