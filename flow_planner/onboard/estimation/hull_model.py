"""The hull as it has been found to respond, driven by the commands that were sent."""

import math

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.onboard.estimation.command_history import CommandHistory
from flow_planner.onboard.estimation.motion_check import Segment
from flow_planner.onboard.estimation.surge_model import SurgeModel
from flow_planner.onboard.estimation.yaw_model import YawModel
from flow_planner.onboard.hull import HullState
from flow_planner.onboard.pose import rotated
from flow_planner.onboard.scales import Scales
from flow_planner.onboard.settings import PlannerSettings


class HullModel:
    """Learns the `surge` and `yaw` responses from the poses, and keeps the `motion` that they make of the commands.

    It learns only from what happened after `driven_since`, since a stopped vehicle may be moored or in other hands.
    A hull that steers by its bow carries its way round a turn, so its way is kept in its own axes.
    """

    def __init__(self, scales: Scales, settings: PlannerSettings, span: float) -> None:
        dims = scales.scenario.dims
        self._scales = scales
        self._sized_for = scales.lag, scales.top_speed
        self._steers_by_bow = settings.steers_by_bow
        self.motion = CommandHistory(dims, span, 1 / settings.rate, steers_by_bow=settings.steers_by_bow)
        self.surge = SurgeModel(scales, 1 / settings.rate, span)
        self.yaw = YawModel(scales, settings, span)
        self._time = 0.0
        self._flow = np.zeros(dims)
        self._last_heading: tuple[float, float] | None = None

    def forget(self) -> None:
        """Learn the hull anew."""
        self.surge.forget()
        self.yaw.forget()
        self.yaw.forget_pivots()

    def record(self, time: float, push: Array, flow: Array, yaw: float, yaw_rate: float, bearing: float | None) -> None:
        """Note a command, given when the heading was `yaw` and `bearing` was wanted, that holds from `time`."""
        self.advance(time)
        self._flow = flow
        self.surge.commands.record(time, rotated(push, -yaw) if self._steers_by_bow else push)
        self.yaw.record(time, yaw_rate, self._speed, bearing, yaw)

    def advance(self, time: float) -> None:
        """Move the model on to a time."""
        if (size := (self._scales.lag, self._scales.top_speed)) != self._sized_for:  # A file has another vehicle.
            self._sized_for = size
            self.forget()
        if time > self._time:
            way = self.surge.advance(self._time, time)
            yaw_rate = self.yaw.advance(self._time, time, self._speed) if self._steers_by_bow else 0.0
            self.motion.record(self._time, way, self._flow, 0.0, yaw_rate)
            self._time = time

    def state(self, yaw: float) -> HullState:
        """Return the state at the model's time, for a hull with this heading."""
        way = self.surge.way_after_delay(self._time)
        return HullState(
            self.surge.estimator.response,
            self.yaw.estimator.response,
            self.yaw.estimator.has_responded,
            self.yaw.turn_radius,
            rotated(way, yaw) if self._steers_by_bow else way,
            self.yaw.pending_turn(self._time, self._speed),
        )

    def learn_heading(self, time: float, yaw: float, driven_since: float) -> None:
        """Take a heading, and the time at which it was true."""
        last, self._last_heading = self._last_heading, (time, yaw)
        if last is not None and self._steers_by_bow and driven_since < (last[0] + time) / 2 < time:
            modelled = self.motion.run(last[0], time, 0.0).turned
            self.yaw.learn(last[0], time, yaw - last[1], modelled, max(self._time - last[0], 0.0))
        elif last is not None and time > last[0]:
            self.yaw.rest()

    def learn_segment(self, segment: Segment, driven_since: float) -> None:
        """Take the stretch between two positions."""
        start, end = segment.start, segment.end
        if driven_since < (start.time + end.time) / 2:
            moved = end.position - start.position - segment.run.drifted
            moved = rotated(moved, -segment.mean_yaw) if self._steers_by_bow else moved
            was_held = self.surge.estimator.is_unresponsive
            self.surge.estimator.learn(start.time, end.time, moved)
            # What a disarmed or held hull does not do says nothing of it, and neither does the lurch when it is freed.
            if self.surge.estimator.is_unresponsive:
                self.yaw.forget()
            elif was_held:
                self.forget()

    @property
    def _speed(self) -> float:
        return math.hypot(*self.surge.way[:2])
