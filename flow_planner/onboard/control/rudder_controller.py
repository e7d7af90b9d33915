"""Following a policy, or holding a station, with a hull that turns only while it moves through the water."""

import math
from collections.abc import Callable

from flow_planner.model.checks import Array
from flow_planner.model.domain import Goal
from flow_planner.onboard.control.clearance_map import ClearanceMap
from flow_planner.onboard.control.rudder import HARD_OVER, Rudder
from flow_planner.onboard.control.turn_planner import Situation, TurnPlanner
from flow_planner.onboard.control.velocity_controller import SIDESLIP, VelocityController
from flow_planner.onboard.pose import VehicleState
from flow_planner.onboard.settings import PlannerSettings
from flow_planner.onboard.status import Command
from flow_planner.policy.policy import Policy


class RudderController(VelocityController):
    """Steers by the rudder's law, unless the turn planner holds the rudder to one side."""

    def __init__(self, clearance: ClearanceMap, settings: PlannerSettings) -> None:
        self._turns = TurnPlanner(Rudder(clearance.scenario, settings), settings.rate)
        self._situation: Situation | None = None
        self._clock, self._task = 0.0, object()
        super().__init__(clearance, settings)

    def enter(self, clearance: ClearanceMap) -> None:
        super().enter(clearance)
        self._turns.rudder = Rudder(clearance.scenario, self._settings)

    def berth(self, now: VehicleState) -> float:
        return super().berth(now) + SIDESLIP * HARD_OVER * self._settings.min_turn_radius

    def follow(self, control: Array, policy: Policy, berth: float, now: VehicleState) -> Command:
        def wants(position: Array, time: float, _: Array) -> Array:
            return self._steering @ policy.escape(position, time, berth=berth)

        return self._steer(self._steering @ control, wants, self.clearance.scenario.goal, berth, now)

    def hold(self, station: Array, now: VehicleState) -> Command:
        def wants(position: Array, _: float, flow: Array) -> Array:
            return self._turns.rudder.station_velocity(station, position, flow)

        return self._steer(wants(now.position, now.time, now.flow), wants, None, self.berth(now), now)

    def review(self) -> None:
        if self._situation is not None:
            self._turns.review(self._situation, self.clearance, self._clock)
            self._situation, self.is_cornered = None, self._turns.is_cornered

    def _steer(
        self,
        wanted: Array,
        wants: Callable[[Array, float, Array], Array],
        goal: Goal | None,
        berth: float,
        now: VehicleState,
    ) -> Command:
        turns, yaw, gain = self._turns, now.pose.yaw, self._gain(now)
        turns.sailed(math.hypot(*self.push[:2]) * (now.clock - self._clock))
        self.is_holding = goal is None
        self._clock, self._situation = now.clock, Situation(now.position, yaw, now.time, gain, wants, goal, berth)
        if goal is not self._task:
            self._task = goal
            turns.restart()
        steering = turns.rudder.steer(wanted, now.flow, yaw, gain, turns.caution, turns.side)
        command, self.control = self._drive.ahead(steering.speed, wanted[2:], steering.yaw_rate, now.pose, now.flow)
        return command
