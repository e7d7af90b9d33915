"""Following a policy, or holding a station, with the drive that the vehicle has."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.domain import Goal
from flow_planner.onboard.control.clearance_map import Waters
from flow_planner.onboard.control.drive import Command, Drive
from flow_planner.onboard.control.rudder import HARD_OVER, Rudder
from flow_planner.onboard.control.station_keeping import StationKeeper
from flow_planner.onboard.control.turn_planner import Rehearsal, Situation
from flow_planner.onboard.pose import Pose
from flow_planner.onboard.settings import PlannerSettings
from flow_planner.policy.policy import Policy

SIDESLIP = 0.25  # A vehicle may stray from its track by this share of what it travels while a command takes effect.


class Moment(NamedTuple):
    """The present `pose`, the scenario's `time`, and the forecast `flow` there and then.

    `clock` is steady seconds. `lateness` is how long the position, and the heading, go unmeasured beyond one command.
    """

    pose: Pose
    position: Array
    time: float
    flow: Array
    clock: float
    lateness: tuple[float, float]


class Helmsman:
    """Makes each command. It applies `control`, and may have to `swing` so many metres from a station."""

    def __init__(self, waters: Waters, settings: PlannerSettings) -> None:
        self._settings, self.swing, self.is_holding = settings, 0.0, False
        self._rehearsal: Rehearsal | None = None
        self._situation: Situation | None = None
        self._clock, self._task = 0.0, object()
        self.enter(waters)
        self.control = np.zeros(self._steering.shape[1])
        if settings.drive == "rudder":
            self._rehearsal, self.swing = Rehearsal(self._rudder, settings.rate), 4 * settings.min_turn_radius

    def enter(self, waters: Waters) -> None:
        """Steer from now on in these waters."""
        self.waters, scenario, settings = waters, waters.scenario, self._settings
        self._drive, self._keeper = Drive(scenario, settings), StationKeeper(waters, settings.rate)
        self._rudder, self._steering = Rudder(scenario, settings), scenario.steering
        if self._rehearsal is not None:
            self._rehearsal.rudder = self._rudder

    @property
    def is_cornered(self) -> bool:
        """Whether every turn that a rudder can make would end in contact."""
        return self._rehearsal is not None and self._rehearsal.is_cornered

    @property
    def push(self) -> Array:
        """The velocity through the water that was last commanded."""
        return self._steering @ self.control

    def berth(self, now: Moment) -> float:
        """Return the room to keep for the time that a command takes to have its effect."""
        lag, speed = 1 / self._settings.rate + now.lateness[0], math.hypot(*now.flow) + math.hypot(*self.push)
        if self._settings.steers_by_bow:
            lag += 1 / self._gain(now)
        return SIDESLIP * (lag * speed + HARD_OVER * self._settings.min_turn_radius * (self._rehearsal is not None))

    def follow(self, control: Array, policy: Policy, berth: float, now: Moment) -> Command:
        """Return the command that follows a control, which a policy gave for a `berth`."""
        self.is_holding = False
        if self._rehearsal is None:
            return self._apply(control, now)

        def wants(position: Array, time: float, _: Array) -> Array:
            return self._steering @ policy.escape(position, time, berth=berth)

        return self._steer(self._steering @ control, wants, self.waters.scenario.goal, berth, now)

    def hold(self, station: Array, now: Moment) -> Command:
        """Return the command that keeps a station."""
        self.is_holding = True
        if self._rehearsal is None:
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
        if self._rehearsal is not None and self._situation is not None:
            self._rehearsal.review(self._situation, self.waters, self._clock)
            self._situation = None

    def _gain(self, now: Moment) -> float:
        # A gain beyond half the rate would overshoot between two commands. While the heading goes unmeasured it is
        # reckoned as if the hull turned at once, and the longer that lasts, the less the error in it may be trusted.
        return 1 / (1 / min(self._settings.heading_gain, self._settings.rate / 2) + now.lateness[1] / 2)

    def _apply(self, control: Array, now: Moment) -> Command:
        command, self.control = self._drive.command(control, now.pose, now.flow, self._gain(now))
        return command

    def _steer(
        self, wanted: Array, wants: Callable[[Array, float, Array], Array], goal: Goal | None, berth: float, now: Moment
    ) -> Command:
        rehearsal, yaw, gain = self._rehearsal, now.pose.yaw, self._gain(now)
        assert rehearsal is not None
        rehearsal.sailed(math.hypot(*self.push[:2]) * (now.clock - self._clock))
        self._clock, self._situation = now.clock, Situation(now.position, yaw, now.time, gain, wants, goal, berth)
        if goal is not self._task:
            self._task = goal
            rehearsal.restart()
        if rehearsal.is_cornered:
            return self.stop()
        helm = self._rudder.steer(wanted, now.flow, yaw, gain, rehearsal.caution, rehearsal.side)
        command, self.control = self._drive.ahead(helm.speed, wanted[2:], helm.yaw_rate, now.pose, now.flow)
        return command
