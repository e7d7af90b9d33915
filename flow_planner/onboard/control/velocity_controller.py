"""Following a policy, or holding a station, with a holonomic or a differential drive."""

import math

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.onboard.control.clearance_map import ClearanceMap
from flow_planner.onboard.control.drive import Drive
from flow_planner.onboard.control.station_keeping import StationKeeper
from flow_planner.onboard.pose import VehicleState
from flow_planner.onboard.settings import PlannerSettings
from flow_planner.onboard.status import Command
from flow_planner.policy.policy import Policy

SIDESLIP = 0.25  # A vehicle may stray from its track by this share of what it travels while a command takes effect.


class VelocityController:
    """Makes each command. The last applies `control`. It `is_cornered` if every turn would end in contact."""

    def __init__(self, clearance: ClearanceMap, settings: PlannerSettings) -> None:
        self._settings = settings
        self.is_holding = self.is_cornered = False
        self.control = np.zeros(clearance.scenario.steering.shape[1])
        self.enter(clearance)

    def enter(self, clearance: ClearanceMap) -> None:
        """Steer from now on in this scenario, among these obstacles."""
        self.clearance = clearance
        self._steering = clearance.scenario.steering
        self._drive = Drive(clearance.scenario, self._settings)
        self._keeper = StationKeeper(clearance, self._settings.rate)

    @property
    def push(self) -> Array:
        """The velocity through the water that was last commanded."""
        return self._steering @ self.control

    def berth(self, now: VehicleState) -> float:
        """Return the distance to keep from walls, for the time that a command takes to have its effect."""
        lag = 1 / self._settings.rate + now.lateness[0] + self._settings.steers_by_bow / self._gain(now)
        return SIDESLIP * lag * (math.hypot(*now.flow) + math.hypot(*self.push))

    def follow(self, control: Array, policy: Policy, berth: float, now: VehicleState) -> Command:
        """Return the command that follows a control, which a policy gave for a `berth`."""
        self.is_holding = False
        return self._apply(control, now)

    def hold(self, station: Array, now: VehicleState) -> Command:
        """Return the command that keeps a station."""
        self.is_holding = True
        return self._apply(self._drive.control_for(self._keeper.velocity(station, now.position, now.flow)), now)

    def stop(self) -> Command:
        """Return the command that stops the motors."""
        self.control = np.zeros_like(self.control)
        return Command()

    def review(self) -> None:
        """Look ahead once the command has gone, if the drive needs that."""

    def _gain(self, now: VehicleState) -> float:
        # A gain beyond half the rate would overshoot between two commands. While the heading goes unmeasured it is
        # reckoned as if the hull turned at once, and the longer that lasts, the less the error in it may be trusted.
        return 1 / (1 / min(self._settings.heading_gain, self._settings.rate / 2) + now.lateness[1] / 2)

    def _apply(self, control: Array, now: VehicleState) -> Command:
        command, self.control = self._drive.command(control, now.pose, now.flow, self._gain(now))
        return command
