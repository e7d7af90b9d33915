"""A simulated vessel in the scenario's true flow."""

import math
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.closure_tracker import ClosureTracker
from flow_planner.model.legs import destinations
from flow_planner.model.scenario import Scenario
from flow_planner.model.schedule import Closed
from flow_planner.onboard.clocks import FlowClock
from flow_planner.onboard.control.drive import Drive
from flow_planner.onboard.hull import first_order_lag
from flow_planner.onboard.pose import Pose, rotated
from flow_planner.onboard.settings import SimulatorSettings
from flow_planner.onboard.status import Command
from flow_planner.simulation.sea import Sea

MAX_SUBSTEPS = 50
# If a step ends within this share of the longest move from where the last velocity led, the flow halfway is enough.
STEADY = 1e-3


class Vessel:
    """Follows commands within its limits and lags, and is carried by the flow. An obstacle or the edge stops it."""

    def __init__(self, scenario: Scenario, settings: SimulatorSettings) -> None:
        self.scenario = scenario
        self._settings = settings
        self.clock = FlowClock(scenario, settings.flow_epoch)
        self._drive = Drive(scenario, settings)
        self._random = np.random.default_rng(settings.seed)
        drift = self._vector(settings.flow_drift or [0.0] * scenario.dims, "flow_drift")
        self._sea = Sea(scenario, settings.flow_scale, drift)
        size = float(np.linalg.norm(scenario.domain.size))
        self._longest_move = min(
            size / 200, *(each.goal.radius for each in destinations(scenario)), *(term.detail for term in scenario.flow)
        )
        self._top_speed = scenario.vehicle.top_speed(scenario.dims)
        self._contact_range = 1e-3 * size  # A contact lasts until the hull is this far off.
        self._command = Command()
        self._command_age = math.inf
        self.contacts = 0
        self._closures = ClosureTracker(scenario)
        start = scenario.start if settings.start is None else self._vector(settings.start, "start")
        self.placed = False
        if start is not None:
            self.place(start, settings.start_yaw)

    def place(self, position: Any, yaw: float) -> None:
        """Put the vessel somewhere, and begin a new voyage."""
        self.position = self._vector(position, "position")
        self.yaw = yaw
        self.velocity = np.zeros(self.scenario.dims)
        self.yaw_rate = 0.0
        self._way = np.zeros(self.scenario.dims)
        self._turn = np.zeros(1)
        self.time = 0.0
        self.energy = 0.0
        self.arrival: tuple[float, float] | None = None
        self._stops_left = [each.goal for each in destinations(self.scenario)[:-1]]
        self.in_contact = False
        self.placed = True
        self.closed: Closed | None = None  # The closed water that it is in, which counts as a contact.
        self._room = np.zeros(1)

    @property
    def charge(self) -> float:
        """The share of the battery that is left. With none, the motors stop."""
        battery = self.scenario.battery
        return max(self._settings.battery_charge - self.energy / battery.capacity, 0.0) if battery else 1.0

    def command(self, command: Command) -> None:
        """Take a command. One that is not finite stops the motors."""
        usable = (np.abs([*command.linear, command.yaw_rate]) <= checks.LARGEST).all()
        self._command, self._command_age = (command, 0.0) if usable else (Command(), math.inf)

    def advance(self, now: float, seconds: float) -> None:
        """Move on by `seconds` from ROS time `now`."""
        speed = self._top_speed + math.hypot(*self.velocity)
        count = min(math.ceil(seconds * speed / self._longest_move), MAX_SUBSTEPS)
        for index in range(count):
            self._substep(now + seconds * index / count, seconds / count)

    def measured_pose(self) -> Pose:
        """Return the pose as a noisy sensor reports it."""
        noise = self._random.normal(0.0, self._settings.pose_noise, self.scenario.dims)
        return Pose.level(self.position + noise, self.yaw)

    def _substep(self, now: float, seconds: float) -> None:
        """Hold the control that the command makes halfway through the step."""
        halfway = self.position + self.velocity * seconds / 2
        time = self.clock.time(self.scenario, now)
        flow = self._sea.flow_at(halfway, time + seconds / 2)
        control, push = self._respond(halfway, flow, seconds)
        before = self.position
        if math.dist(flow + push, self.velocity) * seconds < STEADY * self._longest_move:
            moved = self._sea.move_steadily(before[None], (flow + push)[None], seconds, self._room)
        else:
            moved = self._sea.sail(before[None], push[None], time, seconds, self._room)
        (self.position,), self._room, (stopped,) = moved
        self.contacts += bool(stopped and not self.in_contact)
        self.in_contact = bool(
            stopped or (self.in_contact and self.scenario.clearance(self.position) < self._contact_range)
        )
        was_closed = self.closed
        self.closed = self._closures.closed_at(self.position, time + seconds)
        self.contacts += bool(self.closed and not was_closed)
        self.velocity = (self.position - before) / seconds
        self.yaw = math.remainder(self.yaw + self.yaw_rate * seconds, math.tau)
        self._command_age += seconds
        self.time += seconds
        self.energy += self._settings.draw_scale * self.scenario.power_curve.of_controls(control) * seconds
        self._stops_left = [stop for stop in self._stops_left if stop.gap(self.position) > 0]
        if self.arrival is None and not self._stops_left and self.scenario.goal.gap(self.position) <= 0:
            self.arrival = (self.time, self.energy)

    def _respond(self, halfway: Array, flow: Array, seconds: float) -> tuple[Array, Array]:
        """Set the rate of turn for a step, and return the control and the mean velocity through the water."""
        settings = self._settings
        steering = self.scenario.steering
        is_commanded = self._command_age <= settings.command_timeout and self.charge > 0
        control = np.zeros(steering.shape[1])
        turn = 0.0
        if is_commanded:
            control, turn = self._drive.obey(self._command, Pose.level(halfway, self.yaw), flow)
        if settings.drive == "rudder":
            way = self._way if settings.surge_lag else steering @ control
            turn = self._drive.turn_with_way(turn, math.hypot(*way[:2]))
        (self.yaw_rate,), self._turn = first_order_lag(self._turn, np.array([turn]), seconds, settings.yaw_lag)
        heading = self.yaw + self.yaw_rate * seconds / 2
        if is_commanded and self.yaw_rate:
            control, _ = self._drive.obey(self._command, Pose.level(halfway, heading), flow)
        if not settings.surge_lag:
            return control, steering @ control
        # The way is kept in the hull's own axes, since a keel carries it round a turn.
        way, self._way = first_order_lag(self._way, rotated(steering @ control, -heading), seconds, settings.surge_lag)
        return control, rotated(way, heading)

    def _vector(self, value: Any, key: str) -> Array:
        vector = checks.point(value, key)
        if len(vector) != self.scenario.dims:
            raise InputError(f"has {len(vector)} dimensions, but the domain has {self.scenario.dims}", key)
        return vector
