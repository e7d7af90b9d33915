"""Following a policy, or holding a station, with a hull that turns only while it moves through the water."""

import math
from collections.abc import Callable

from flow_planner.model.checks import Array
from flow_planner.model.domain import Goal
from flow_planner.onboard.control.clearance_map import ClearanceMap
from flow_planner.onboard.control.differential_controller import DifferentialController
from flow_planner.onboard.control.rudder import HARD_OVER, Rudder
from flow_planner.onboard.control.turn_planner import Situation, TurnPlanner
from flow_planner.onboard.control.velocity_controller import STRAY
from flow_planner.onboard.pose import VehicleState
from flow_planner.onboard.settings import PlannerSettings
from flow_planner.onboard.status import Command
from flow_planner.policy.policy import Policy

# The velocity through the water to ask for at a place and a time, in a flow.
Wants = Callable[[Array, float, Array], Array]


class RudderController(DifferentialController):
    """Steers by the rudder's law, unless the turn planner holds the rudder to one side.

    A hull with no turning radius, stated or learnt, is steered as a differential drive.
    """

    def __init__(self, clearance: ClearanceMap, settings: PlannerSettings) -> None:
        self._turns = TurnPlanner(Rudder(clearance.scenario, settings), settings.rate)
        self._situation: Situation | None = None
        self._clock = 0.0
        self._task = object()
        super().__init__(clearance, settings)

    def berth(self, now: VehicleState) -> float:
        return super().berth(now) + STRAY * HARD_OVER * now.hull.turn_radius

    def follow(self, control: Array, policy: Policy, berth: float, now: VehicleState) -> Command:
        def wants(position: Array, time: float, _: Array) -> Array:
            return self._steering @ policy.escape(position, time, berth=berth)

        if not self._needs_way(now):
            return super().follow(control, policy, berth, now)
        self.is_holding = False
        return self._steer(self._steering @ control, wants, self.clearance.scenario.goal, self.clearance, now)

    def hold(self, station: Array, now: VehicleState) -> Command:
        def wants(position: Array, _: float, flow: Array) -> Array:
            return self._turns.rudder.station_velocity(station, position, flow)

        if not self._needs_way(now):
            return super().hold(station, now)
        self.is_holding = True
        return self._steer(wants(now.position, now.time, now.flow), wants, None, self.clearance, now)

    def reenter(self, target: Array, now: VehicleState) -> Command:
        def wants(position: Array, _: float, flow: Array) -> Array:
            return self._velocity_towards(target, position, flow)

        if not self._needs_way(now):
            return super().reenter(target, now)
        self.is_holding = False
        return self._steer(wants(now.position, now.time, now.flow), wants, None, self.clearance.without_edge(), now)

    def review(self) -> None:
        if self._situation is not None:
            self._turns.review(self._situation, self._clock)
            self._situation, self.is_cornered = None, self._turns.is_cornered

    def _configure(self, clearance: ClearanceMap) -> None:
        super()._configure(clearance)
        self._turns.rudder.configure(clearance.scenario)

    def _needs_way(self, now: VehicleState) -> bool:
        self._turns.rudder.radius = now.hull.turn_radius
        if not now.hull.turn_radius:
            self.is_cornered, self._task = False, object()
        return bool(now.hull.turn_radius)

    def _steer(
        self, wanted: Array, wants: Wants, goal: Goal | None, clearance: ClearanceMap, now: VehicleState
    ) -> Command:
        turns, gain = self._turns, self._gain(now)
        turns.sailed(math.hypot(*self.push[:2]) * (now.clock - self._clock))
        self._clock = now.clock
        if goal is not self._task:
            self._task = goal
            turns.restart()
        self._situation = Situation(now.position, now.pose.yaw, now.time, gain, wants, goal, self.berth(now), clearance)
        turns.rudder.speed_limit = self.limiter.highest_speed(wanted, now)
        yaw = now.pose.yaw + now.hull.pending_turn
        steering = turns.rudder.steer(wanted, now.flow, yaw, gain, turns.caution, turns.side)
        self.bearing = yaw + steering.error
        speed = 0.0 if self.is_cornered else steering.speed
        return self._ahead(speed, wanted[2:], steering.yaw_rate, now)
