"""Noticing that the vehicle is getting no nearer its goal, whatever the cause."""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.onboard.alerts import Alert
from flow_planner.onboard.monitors.snapshot import Snapshot
from flow_planner.onboard.planning.service import Purpose
from flow_planner.onboard.pose import VehicleState
from flow_planner.onboard.scales import Scales
from flow_planner.onboard.settings import PlannerSettings
from flow_planner.onboard.status import State
from flow_planner.policy.policy import Policy

ENOUGH = 0.25  # Of the progress that was predicted.
RETURNS, LAGS_AWAY, LAGS_REMEMBERED = 3, 4, 20


class Checkpoint(NamedTuple):
    """A `place` on the route, `distance` and `seconds` on from where it was `set_at`, with `time_to_go` left there."""

    policy: Policy
    place: Array
    distance: float
    seconds: float
    time_to_go: float
    set_at: float
    patience: float


class ProgressChecker:
    """Sets a checkpoint a little way along the route, and gives the vehicle time for its lag and a turn to near it."""

    def __init__(self, scales: Scales, settings: PlannerSettings) -> None:
        self._scales = scales
        self._turn_time = math.pi / settings.max_yaw_rate * settings.steers_by_bow
        self._checkpoint: Checkpoint | None = None
        self._stalled_for = 0.0

    def __call__(self, now: Snapshot) -> Iterator[Alert]:
        """Judge the checkpoint if it is due."""
        is_on_route = now.activity.state is State.NAVIGATING and now.activity.code not in (
            "vehicle_outside_domain",
            "in_closed_water",
        )
        if not is_on_route or now.vehicle is None or now.selection.policy is None:
            self._checkpoint, self._stalled_for = None, 0.0
        else:
            self._review(now.selection.policy, now.vehicle, now.predictor.jumped_at)
        if self._stalled_for:
            yield Alert("no_progress", f"the vehicle has made no progress in the last {self._stalled_for:.0f} s")

    def _review(self, policy: Policy, now: VehicleState, jumped_at: float) -> None:
        last = self._checkpoint if self._checkpoint and self._checkpoint.set_at >= jumped_at else None
        if last is not None:
            is_nearer = math.dist(now.position, last.place) <= (1 - ENOUGH) * last.distance
            if last.policy is policy and now.clock < last.set_at + (last.seconds if is_nearer else last.patience):
                return
        route = policy.route(now.position, now.time, quiet=True)
        time_to_go = float(route.times[-1]) if route.arrived else math.inf
        if last is None or last.policy is policy:
            # It may have changed to another route that is as good.
            is_stalled = last and not is_nearer and not time_to_go < last.time_to_go - ENOUGH * last.seconds
            self._stalled_for = now.clock - last.set_at if last and is_stalled else 0.0
        distances = np.linalg.norm(route.positions - now.position, axis=1)
        index = int(np.argmax(np.minimum(distances, self._scales.run)))
        distance, seconds = float(distances[index]), max(float(route.times[index]), self._scales.lag)
        speed = max(distance, self._scales.tolerance) / seconds
        patience = seconds + 2 * self._scales.lag + self._turn_time + 3 * self._scales.swing / speed
        self._checkpoint = Checkpoint(
            policy, route.positions[index], distance, seconds, time_to_go, now.clock, patience
        )


class DetourCounter:
    """Each new policy restarts the progress checker. So this looks for detours that begin in the same place again."""

    def __init__(self, scales: Scales) -> None:
        self._scales = scales
        self._detours: deque[tuple[Array, float]] = deque(maxlen=256)
        self._until = -math.inf
        self._last_job: object = None

    def __call__(self, now: Snapshot) -> Iterator[Alert]:
        """Count any new detour."""
        job = now.planner.service.jobs.get(Purpose.DETOUR)
        if now.mission.arrived or now.mission.order is None or now.planner.must_wait(now.mission, None):
            self._detours.clear()
            self._until = -math.inf
        elif job is not None and job is not self._last_job and now.vehicle:
            self.count(now.vehicle.position, now.clock)
        self._last_job = job
        if self.is_circling(now.clock):
            cause = "as new obstacles keep turning it back: does their grid forget them?"
            yield Alert("no_progress", f"the vehicle makes no progress, {cause}")

    def is_circling(self, clock: float) -> bool:
        """Return whether the vehicle has lately come back to the same place too often."""
        return clock < self._until

    def count(self, position: Array, clock: float) -> None:
        """Note that a detour begins here."""
        scales = self._scales
        if self._detours and math.dist(position, self._detours[-1][0]) < scales.tolerance:
            return  # It is not under way.
        ages = (clock - then for place, then in self._detours if math.dist(position, place) < scales.run / 2)
        if sum(age > LAGS_AWAY * scales.lag for age in ages) >= RETURNS:
            self._until = clock + LAGS_REMEMBERED * scales.lag
        self._detours.append((position, clock))
