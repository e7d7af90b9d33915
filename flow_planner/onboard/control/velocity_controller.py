"""Following a policy, or holding a station, with a holonomic drive. The other drives build on this one."""

import math

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.onboard.control.clearance_map import ClearanceMap
from flow_planner.onboard.control.drive import Drive
from flow_planner.onboard.control.hump_dwell import HumpDwell
from flow_planner.onboard.control.speed_limiter import SpeedLimiter
from flow_planner.onboard.control.station_keeping import StationKeeper
from flow_planner.onboard.pose import VehicleState
from flow_planner.onboard.settings import PlannerSettings
from flow_planner.onboard.status import Command
from flow_planner.policy.policy import Policy

STRAY = 0.25  # A vehicle may stray from its track by this share of what it travels while a command takes effect.
PREDICTED = 0.5  # A time that the hull's model allows for counts as this share of one that it does not.
LOOKAHEAD = 0.75  # Of the steering time. With all of it, corners would be cut.
CLEARANCE_AHEAD = 0.5  # It looks no further than this share of the clearance, in case the lag is overestimated.
MOST_LEAD = 3.0  # A holonomic drive is overdriven to respond at most this many times sooner.


class VelocityController:
    """Makes each command. The last applies `control`, and asks for the heading `bearing` if it asks for any.

    It `is_cornered` if every turn would end in contact.
    """

    def __init__(self, clearance: ClearanceMap, settings: PlannerSettings) -> None:
        self._settings = settings
        self.is_holding = self.is_cornered = False
        self.control = np.zeros(clearance.scenario.steering.shape[1])
        self.bearing: float | None = None
        self.clearance = clearance
        self._keeper = StationKeeper(clearance, settings.rate)
        self._configure(clearance)

    def set_map(self, clearance: ClearanceMap) -> None:
        """Steer from now on in this scenario, among these obstacles. New obstacles alone reset nothing."""
        if clearance.scenario is not self.clearance.scenario:
            self._configure(clearance)
        self.clearance = clearance
        self._keeper = StationKeeper(clearance, self._settings.rate)

    @property
    def push(self) -> Array:
        """The velocity through the water that was last commanded."""
        return self._steering @ self.control

    def berth(self, now: VehicleState) -> float:
        """Return the distance to keep from walls, for the time that a command takes to have its effect."""
        seconds = 1 / self._settings.rate + PREDICTED * (now.lateness.position + self._response_time(now))
        return STRAY * seconds * (math.hypot(*now.flow) + math.hypot(*now.hull.way))

    def lookahead(self, now: VehicleState) -> tuple[Array, float]:
        """Return where and when to read the policy: about where the vehicle will be once it has changed course."""
        scenario, velocity = self.clearance.scenario, now.flow + now.hull.way
        speed = math.hypot(*velocity) + 1e-300
        to_go = float(scenario.goal.gap(now.position)) - scenario.goal.radius
        if to_go <= 0 or not now.is_moving:
            return now.position, now.time
        seconds = min(LOOKAHEAD * self._steering_time(now), to_go / 2 / speed)
        if not self.clearance.has_room(now.position, seconds * speed / CLEARANCE_AHEAD):
            room = self.clearance.along(np.array([now.position, now.position]))[0]
            seconds = min(seconds, CLEARANCE_AHEAD * max(room, 0.0) / speed)
        return now.position + seconds * velocity, now.time + seconds

    def follow(self, control: Array, policy: Policy, berth: float, now: VehicleState) -> Command:
        """Return the command that follows a control, which a policy gave for a `berth`."""
        self.is_holding = False
        return self._apply(control, now)

    def hold(self, station: Array, now: VehicleState) -> Command:
        """Return the command that keeps a station."""
        self.is_holding = True
        response_time = self._response_time(now) + PREDICTED * now.lateness.position
        velocity = self._keeper.velocity(station, now.position, now.flow, response_time)
        return self._apply(self._drive.control_for(velocity), now)

    def reenter(self, target: Array, now: VehicleState) -> Command:
        """Return the command that makes straight for a place in the domain, from outside it."""
        self.is_holding = False
        return self._apply(self._drive.control_for(self._velocity_towards(target, now.position, now.flow)), now)

    def stop(self) -> Command:
        """Return the command that stops the motors."""
        self.control = np.zeros_like(self.control)
        self.bearing = None
        return Command()

    def review(self) -> None:
        """Look ahead once the command has gone, if the drive needs that."""

    def _configure(self, clearance: ClearanceMap) -> None:
        """Make the parts that depend on the scenario."""
        scenario = clearance.scenario
        self._steering = scenario.steering
        self._top_speed = scenario.vehicle.top_speed(scenario.dims)
        self._drive = Drive(scenario, self._settings)
        self.limiter = SpeedLimiter(scenario, clearance.areas, self._settings.rate)
        self.dwell = HumpDwell(scenario)

    def _steering_time(self, now: VehicleState) -> float:
        """Return the seconds by which the vehicle's course is behind the one that is asked for."""
        return now.hull.surge.delay + now.hull.surge.lag / self._lead(now)

    def _response_time(self, now: VehicleState) -> float:
        """Return the seconds that it takes to reach another velocity."""
        return now.hull.surge.time

    def _velocity_towards(self, target: Array, position: Array, flow: Array) -> Array:
        offset = target - position
        return offset * self._top_speed / (math.hypot(*offset) + 1e-300) - flow

    def _lead(self, now: VehicleState) -> float:
        # No more than a quarter of an error is closed between two commands, or the loop would ring.
        return min(max(now.hull.surge.lag * self._settings.rate / 4, 1.0), MOST_LEAD)

    def _apply(self, control: Array, now: VehicleState) -> Command:
        control = self.limiter.limited(control, now)
        if (lead := self._lead(now)) > 1 and now.is_moving:
            wanted, way = self._steering @ control, now.hull.way
            velocity = way + lead * (wanted - way)
            # The lead turns and brakes the hull sooner, and never drives it faster.
            most = max(math.hypot(*wanted), math.hypot(*way))
            most = min(most, self.limiter.highest_speed(velocity, now))
            control = self._drive.control_for(velocity * min(most / (math.hypot(*velocity) + 1e-300), 1.0))
        self.control = control
        return self._drive.command(control, 0.0, now.pose, now.flow)
