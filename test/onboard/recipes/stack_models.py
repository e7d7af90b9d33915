"""How each stack takes velocity commands, as far as its source says. docs/developer/onboard.md names the versions.

These are models, not the stacks. Each has `take(command)` for a message that arrives, and `drive(hull)` for one tick.
`stamped` is the type that it subscribes to: it never hears the other.
"""

import math

import numpy as np

from flow_planner.onboard.status import Command

TICK = 0.05
SURGE_LAG, YAW_LAG = 1.0, 0.3


def clip(value, limit):
    return min(max(value, -limit), limit)


class Hull:
    """A body in the scenario's flow. Its `way` through the water and its `turn` lag behind what the motors ask."""

    def __init__(self, scenario, yaw=0.0):
        self.scenario, self.top_speed = scenario, scenario.vehicle.top_speed(scenario.dims)
        self.position, self.yaw = scenario.start.copy(), yaw
        self.way, self.turn = np.zeros(scenario.dims), 0.0  # The way is in its own axes: ahead, to port, up.

    @property
    def axes(self):
        cos, sin, dims = math.cos(self.yaw), math.sin(self.yaw), self.scenario.dims
        return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])[:dims, :dims]

    @property
    def flow(self):
        """The flow, in its own axes."""
        return self.axes.T @ self.scenario.flow_at(self.position, 0.0)

    def thrust(self, way, turn):
        way = np.pad(way, (0, 3))[: self.scenario.dims]
        way = way * self.top_speed / max(math.hypot(*way), self.top_speed)
        self.way = self.way + (way - self.way) * TICK / SURGE_LAG
        self.turn += (turn - self.turn) * TICK / YAW_LAG
        self.move(self.way + self.flow, self.turn)

    def move(self, velocity, turn):
        self.position = self.position + self.axes @ velocity * TICK
        self.yaw = math.remainder(self.yaw + turn * TICK, math.tau)


class Stack:
    """Keeps the last command for `timeout` seconds."""

    stamped, timeout = True, math.inf
    last, age = Command(), math.inf

    def take(self, command):
        self.last, self.age = command, 0.0

    def drive(self, hull):
        self.obey(self.last if self.age < self.timeout else None, hull)
        self.age += TICK


class Rover(Stack):
    """MAVROS's setpoint_velocity, then ArduPilot Rover's guided mode on a boat, at its default limits.

    - MAVROS turns the vector into north-east-down, or forward-right-down for BODY_NED. It always sends a yaw rate.
    - Rover keeps the vector's length up to WP_SPEED, the sign of its first component, and the yaw rate.
    - That speed is over the ground, along the bow. The throttle's loop is taken to be as quick as the hull.
    - A speed of zero brakes to ATC_STOP_SPEED, and then the throttle stays off for as long as zeros come.
    - After 3 s of silence the boat loiters, which is modelled as staying where it is.
    - With a `turn_radius` it has a rudder, which bites with way through the water, and which Rover reverses whenever
      the boat goes astern over the ground.
    """

    timeout = 3.0
    ACCEL_MAX, TURN_ACCEL_MAX, STOP_SPEED = 1.0, math.radians(120), 0.1

    def __init__(self, mav_frame="LOCAL_NED", wp_speed=2.0, turn_radius=None):
        self.first_axis = {"BODY_NED": 0, "LOCAL_NED": 1}[mav_frame]
        self.wp_speed, self.turn_radius = wp_speed, turn_radius
        self.speed, self.turn, self.is_stopped = 0.0, 0.0, False

    def obey(self, command, hull):
        if command is None:
            self.speed = self.turn = 0.0
            hull.way = -hull.flow
            return
        speed = min(math.hypot(*command.linear[:2]), self.wp_speed) * (-1 if command.linear[self.first_axis] < 0 else 1)
        self.speed += clip(speed - self.speed, self.ACCEL_MAX * TICK)
        self.turn += clip(command.yaw_rate - self.turn, self.TURN_ACCEL_MAX * TICK)
        over_ground = hull.way[0] + hull.flow[0]
        self.is_stopped = not self.speed and (self.is_stopped or abs(over_ground) <= self.STOP_SPEED)
        self.regulate(hull, over_ground)

    def regulate(self, hull, over_ground):
        current, turn = hull.flow[0], self.turn
        if self.turn_radius:
            turn = clip(turn, abs(hull.way[0]) / self.turn_radius) * (-1 if over_ground * hull.way[0] < 0 else 1)
        hull.thrust([0.0 if self.is_stopped else self.speed - current], turn)


class UntunedRover(Rover):
    """Rover's own speed and turn loops at their default gains, on the `motorboat-skid` hull of its simulator.

    - That hull turns in proportion to its way, so not at all when stopped, and the wrong way when it goes astern.
    - The throttle's feedforward is far too strong for it, so each change of speed overshoots by up to 1 m/s.
    - Both integrators wind up meanwhile.
    """

    SUBSTEPS = 5
    speed_integral = turn_integral = None

    def regulate(self, hull, over_ground):
        step, current, way = TICK / self.SUBSTEPS, hull.flow[0], hull.way[0]
        if self.speed_integral is None:
            self.speed, self.speed_integral, self.turn_integral = over_ground, 0.0, 0.0
        for _ in range(self.SUBSTEPS):
            speed_error, turn_error = self.speed - way - current, self.turn - hull.turn
            self.speed_integral = 0.0 if self.is_stopped else clip(self.speed_integral + 0.2 * speed_error * step, 1)
            throttle = 0.0 if self.is_stopped else 0.25 * self.speed + 0.1 * speed_error + self.speed_integral
            steering = 0.2 * self.turn + 0.2 * turn_error + self.turn_integral
            if abs(steering) < 1 or steering * turn_error < 0:
                self.turn_integral = clip(self.turn_integral + 0.2 * turn_error * step, 1)
            load = max(abs(throttle) + abs(clip(steering, 1)), 1.0)
            way += (25 * throttle / load - 0.25 * way * abs(way)) * step
            curvature = math.sin(math.radians(70) * clip(steering, 1) / load) / (0.9 * math.sin(math.radians(35)))
            hull.turn += (way * curvature - hull.turn) / 2  # The gyro's filter.
        hull.way = np.array([way, 0.0])
        hull.move(hull.way + hull.flow, hull.turn)


class Copter(Stack):
    """MAVROS's setpoint_velocity in LOCAL_NED, then ArduPilot Copter's guided mode.

    It follows an east-north-up velocity over the ground and a yaw rate. Zero is a hover, and so is 3 s of silence.
    A take-off climbs by itself, but any velocity command ends it.
    """

    timeout = 3.0
    ceiling = -math.inf

    def take_off(self, height):
        self.ceiling = height

    def take(self, command):
        super().take(command)
        self.ceiling = -math.inf

    def obey(self, command, hull):
        command = Command(np.array([0, 0, 1.0])) if hull.position[-1] < self.ceiling else command or Command()
        hull.thrust(hull.axes.T @ command.linear[: hull.scenario.dims] - hull.flow, command.yaw_rate)


class DiffDrive(Stack):
    """diff_drive_controller on two propellers: linear.x is a speed through the water, and it brakes after 0.5 s."""

    timeout = 0.5

    def obey(self, command, hull):
        command = command or Command()
        hull.thrust(command.linear[:1], command.yaw_rate)


class Mecanum(Stack):
    """mecanum_drive_controller, updated at 100 Hz: linear.x and linear.y are through the water, in the body's axes.

    With a `reference_timeout` of 0, a command drives the motors for one update only.
    """

    def __init__(self, reference_timeout=0.0):
        self.timeout, self.duty = (reference_timeout, 1.0) if reference_timeout else (TICK, 0.01 / TICK)

    def obey(self, command, hull):
        command = command or Command()
        hull.thrust(self.duty * command.linear[:2], self.duty * command.yaw_rate)


class VelocityControl(Stack):
    """Gazebo's VelocityControl: the last Twist is the model's velocity in its own axes, for ever. No flow acts."""

    stamped = False

    def obey(self, command, hull):
        command = command or Command()
        hull.move(command.linear[: hull.scenario.dims], command.yaw_rate)


class Nav2(Stack):
    """The velocity smoother and the collision monitor of Nav2's bringup, before a `base`, with no laser scanner.

    The smoother clamps x, y and yaw one by one, then limits their rates of change. It drops z, and takes 1 s of
    silence for zero. The monitor passes zero in place of every command while its scan source is enabled.
    """

    timeout = 1.0

    def __init__(self, base, stamped, smoother=(), monitor=()):
        stock = {"max_velocity": [0.5, 0, 2], "min_velocity": [-0.5, 0, -2], "max_accel": [2.5, 0, 3.2]}
        self.limits = {key: np.array(value) for key, value in (stock | dict(smoother)).items()}
        self.awaits_scan = dict(monitor).get("scan", {}).get("enabled", True)
        self.base, self.stamped, self.smoothed = base, stamped, np.zeros(3)

    def obey(self, command, hull):
        command, limits = command or Command(), self.limits
        wanted = np.clip([*command.linear[:2], command.yaw_rate], limits["min_velocity"], limits["max_velocity"])
        self.smoothed += np.clip(wanted - self.smoothed, -limits["max_accel"] * TICK, limits["max_accel"] * TICK)
        x, y, turn = self.smoothed
        self.base.take(Command() if self.awaits_scan else Command(np.array([x, y, 0.0]), turn))
        self.base.drive(hull)


class TwistMux:
    """twist_mux before a `base`. It passes a message on only if no higher input has spoken within its timeout.

    It does not look at what a message says, and it sends nothing of its own. `helm` is the topic last passed on.
    """

    def __init__(self, base, use_stamped, topics):
        self.base, self.stamped, self.active = base, use_stamped, None
        self.inputs = {each["topic"]: each for each in topics.values()}
        self.ages = dict.fromkeys(self.inputs, math.inf)

    def take(self, command, topic="nav_vel"):
        self.ages[topic] = 0.0
        live = [each for name, each in self.inputs.items() if self.ages[name] <= each["timeout"]]
        if max(live, key=lambda each: each["priority"])["topic"] == topic:
            self.active = topic
            self.base.take(command)

    def drive(self, hull):
        self.ages = {topic: age + TICK for topic, age in self.ages.items()}
        self.base.drive(hull)
