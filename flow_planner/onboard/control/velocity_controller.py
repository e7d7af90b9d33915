"""Following a policy, or holding a station, with the drive that the vehicle has."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.domain import Goal
from flow_planner.onboard.control.clearance_map import ClearanceMap
from flow_planner.onboard.control.drive import Command, Drive
from flow_planner.onboard.control.rudder import HARD_OVER, Rudder
from flow_planner.onboard.control.station_keeping import StationKeeper
from flow_planner.onboard.control.turn_planner import Situation, TurnPlanner
from flow_planner.onboard.pose import Pose
from flow_planner.onboard.settings import PlannerSettings
from flow_planner.policy.policy import Policy

SIDESLIP = 0.25  # A vehicle may stray from its track by this share of what it travels while a command takes effect.


class VehicleState(NamedTuple):
    """The present `pose`, the scenario's `time`, and the forecast `flow` there and then.

    `clock` is steady seconds. `lateness` is how long the position, and the heading, go unmeasured beyond one command.
    """

    pose: Pose
    position: Array
    time: float
    flow: Array
    clock: float
    lateness: tuple[float, float]


class VelocityController:
    """Makes each command. It applies `control`, and may have to `swing` so many metres from a station."""

    def __init__(self, clearance: ClearanceMap, settings: PlannerSettings) -> None:
        self._settings, self.swing, self.is_holding = settings, 0.0, False
        self._turn_planner: TurnPlanner | None = None
        self._situation: Situation | None = None
        self._clock, self._task = 0.0, object()
        self.enter(clearance)
        self.control = np.zeros(self._steering.shape[1])
        if settings.drive == "rudder":
            self._turn_planner, self.swing = TurnPlanner(self._rudder, settings.rate), 4 * settings.min_turn_radius

    def enter(self, clearance: ClearanceMap) -> None:
        """Steer from now on in these clearance."""
        self.clearance, scenario, settings = clearance, clearance.scenario, self._settings
        self._drive, self._keeper = Drive(scenario, settings), StationKeeper(clearance, settings.rate)
        self._rudder, self._steering = Rudder(scenario, settings), scenario.steering
        if self._turn_planner is not None:
            self._turn_planner.rudder = self._rudder

    @property
    def is_cornered(self) -> bool:
        """Whether every turn that a rudder can make would end in contact."""
        return self._turn_planner is not None and self._turn_planner.is_cornered

    @property
    def push(self) -> Array:
        """The velocity through the water that was last commanded."""
        return self._steering @ self.control

    def berth(self, now: VehicleState) -> float:
        """Return the room to keep for the time that a command takes to have its effect."""
        lag, speed = 1 / self._settings.rate + now.lateness[0], math.hypot(*now.flow) + math.hypot(*self.push)
        if self._settings.steers_by_bow:
            lag += 1 / self._gain(now)
        return SIDESLIP * (lag * speed + HARD_OVER * self._settings.min_turn_radius * (self._turn_planner is not None))

    def follow(self, control: Array, policy: Policy, berth: float, now: VehicleState) -> Command:
        """Return the command that follows a control, which a policy gave for a `berth`."""
        self.is_holding = False
        if self._turn_planner is None:
            return self._apply(control, now)

        def wants(position: Array, time: float, _: Array) -> Array:
            return self._steering @ policy.escape(position, time, berth=berth)

        return self._steer(self._steering @ control, wants, self.clearance.scenario.goal, berth, now)

    def hold(self, station: Array, now: VehicleState) -> Command:
        """Return the command that keeps a station."""
        self.is_holding = True
        if self._turn_planner is None:
            return self._apply(self._drive.control_for(self._keeper.velocity(station, now.position, now.flow)), now)

        def wants(position: Array, _: float, flow: Array) -> Array:
            return self._rudder.station_velocity(station, position, flow)

        return self._steer(wants(now.position, now.time, now.flow), wants, None, self.berth(now), now)

    def stop(self) -> Command:
        """Return the command that stops the motors."""
        self.control = np.zeros_like(self.control)
        return Command()

    def review(self) -> None:
        """Look ahead, once the command has gone."""
        if self._turn_planner is not None and self._situation is not None:
            self._turn_planner.review(self._situation, self.clearance, self._clock)
            self._situation = None

    def _gain(self, now: VehicleState) -> float:
        # A gain beyond half the rate would overshoot between two commands. While the heading goes unmeasured it is
        # reckoned as if the hull turned at once, and the longer that lasts, the less the error in it may be trusted.
        return 1 / (1 / min(self._settings.heading_gain, self._settings.rate / 2) + now.lateness[1] / 2)

    def _apply(self, control: Array, now: VehicleState) -> Command:
        command, self.control = self._drive.command(control, now.pose, now.flow, self._gain(now))
        return command

    def _steer(
        self,
        wanted: Array,
        wants: Callable[[Array, float, Array], Array],
        goal: Goal | None,
        berth: float,
        now: VehicleState,
    ) -> Command:
        turn_planner, yaw, gain = self._turn_planner, now.pose.yaw, self._gain(now)
        assert turn_planner is not None
        turn_planner.sailed(math.hypot(*self.push[:2]) * (now.clock - self._clock))
        self._clock, self._situation = now.clock, Situation(now.position, yaw, now.time, gain, wants, goal, berth)
        if goal is not self._task:
            self._task = goal
            turn_planner.restart()
        if turn_planner.is_cornered:
            return self.stop()
        steering = self._rudder.steer(wanted, now.flow, yaw, gain, turn_planner.caution, turn_planner.side)
        command, self.control = self._drive.ahead(steering.speed, wanted[2:], steering.yaw_rate, now.pose, now.flow)
        return command
