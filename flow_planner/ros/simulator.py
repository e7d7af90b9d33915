"""simulator_node: velocity commands in, odometry out."""

import math
import time
from typing import Any

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rosgraph_msgs.msg import Clock as ClockMessage

from flow_planner.errors import InputError
from flow_planner.model.places import show_place
from flow_planner.model.scenario import Scenario
from flow_planner.onboard.settings import SimulatorSettings
from flow_planner.onboard.source import load_source
from flow_planner.onboard.status import State
from flow_planner.ros import messages, parameters
from flow_planner.ros.frames import GlobalFrame
from flow_planner.ros.simulated_sensors import SimulatedSensors
from flow_planner.simulation.vessel import Vessel
from flow_planner.solver.background.worker import FILLING

LOCKSTEP_PATIENCE = 0.5  # Wall seconds, after which the clock moves on without a command.
SLOW_PERIOD_NS = 200_000_000
LONG_VOYAGE = 300.0  # Wall seconds.
MOORING_PATIENCE = 5.0  # Wall seconds of zero commands, after which drifting is taken to be the plan.


class SimulatorNode(Node):
    """Wires a Vessel to topics. It either publishes /clock, or follows the node's own clock."""

    def __init__(self) -> None:
        super().__init__("simulator")
        self._settings = settings = parameters.declare(self, SimulatorSettings)
        source = load_source(settings)
        self._vessel = Vessel(source if isinstance(source, Scenario) else source.scenario, settings)
        if not self._vessel.placed:
            self.get_logger().warning("The scenario has no start, so the vessel waits for a pose on initialpose")
        self._frame = GlobalFrame(self, settings.global_frame, timeout=2 * settings.command_timeout)
        self._sensors = SimulatedSensors(self, self._vessel, settings)
        self._nanoseconds = 0
        self._steps_ahead = 0
        self._stepped_at = time.monotonic()
        self._moored = settings.wait_for_command
        self._may_moor = settings.wait_for_command  # Until the planner says that it has departed.
        self._first_heard: float | None = None
        self._reported = (0, False)
        self._is_slow = False
        # A forecast must not run out, nor a goal fall due, before the planner has been heard and has solved.
        self._is_clock_held = settings.wait_for_command and self._vessel.scenario.runs_on
        self._is_waiting = False
        self._has_hinted = False
        self._heard_planner_at = 0.0

        self._status = messages.quiet_publisher(self, DiagnosticArray, "~/status")
        self.create_subscription(
            messages.command_type(settings), "cmd_vel", self._on_command, messages.NEWEST_FROM_ANYONE
        )
        self.create_subscription(PoseWithCovarianceStamped, "initialpose", self._on_initial_pose, 1)
        self.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 10)
        wall_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(0.5, self._report, clock=wall_clock)
        if settings.publish_clock or settings.speedup != 1:
            self._clock_topic = self.create_publisher(ClockMessage, "/clock", 10)
            scenario, start = self._vessel.scenario, settings.start_time
            if scenario.runs_on or scenario.epoch is not None:
                start = self._vessel.clock.ros_time(scenario, start)
            self._nanoseconds = round(1e9 * max(start, 0.0))
            period = max(1 / (settings.rate * settings.speedup), 5e-4)
            self._stepper = self.create_timer(period, self._lead_clock, clock=wall_clock)
        else:
            self._stepper = self.create_timer(1 / settings.rate, self._follow_clock)
        self._step_period = self._stepper.timer_period_ns

    def stop(self) -> None:
        """Publish the final tally."""
        self._report()

    def _lead_clock(self) -> None:
        self._is_clock_held = self._is_clock_held and self._moored
        if self._is_clock_held:
            return
        ahead = 0 < self._settings.lockstep <= self._steps_ahead and self._first_heard is not None
        if ahead and time.monotonic() - self._stepped_at < LOCKSTEP_PATIENCE:
            return
        self._steps_ahead += 1
        self._stepped_at = time.monotonic()
        # Rounded up, so that a planner at the same rate finds its timer due at every step.
        self._step_to(self._nanoseconds + int(1e9 / self._settings.rate) + 1)
        self._clock_topic.publish(ClockMessage(clock=self._stamp()))

    def _follow_clock(self) -> None:
        now = self.get_clock().now().nanoseconds
        if not 0 < self._nanoseconds <= now:
            self._nanoseconds = now
        self._step_to(now)

    def _step_to(self, nanoseconds: int) -> None:
        vessel, before, self._nanoseconds = self._vessel, self._nanoseconds, nanoseconds
        if not vessel.placed:
            return
        if not self._moored:
            vessel.advance(1e-9 * before, 1e-9 * (nanoseconds - before))
        self._sensors.publish(nanoseconds)
        if (vessel.contacts, vessel.arrival is not None) != self._reported:
            self._report()

    def _stamp(self) -> Time:
        return messages.stamp_at(self._nanoseconds)

    def _on_command(self, message: Any) -> None:
        if self._is_waiting:
            time.sleep(0.5e-9 * SLOW_PERIOD_NS)  # Each turn of rclpy costs a millisecond, and only the newest waits.
            return
        command = messages.read_command(message)
        self._vessel.command(command)
        self._steps_ahead = 0
        self._first_heard = self._first_heard or time.monotonic()
        # A voyage may begin with a zero command, as when it waits for the tide.
        if not (command.is_zero and self._may_moor) or time.monotonic() - self._first_heard > MOORING_PATIENCE:
            self._moored = False

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        if not (report := messages.planner_beside(self, message)):
            return
        self._may_moor &= report.get("departed") != "true"
        self._wait_for_solve(self._may_moor and report["state"] == State.SOLVING.value)
        self._slow_down(report.get("solve_stage") == FILLING and self._settings.speedup > 1)
        self._is_clock_held, self._heard_planner_at = self._is_clock_held and self._is_waiting, time.monotonic()
        speedup = self._settings.speedup
        if report["state"] == State.NAVIGATING.value and not self._has_hinted:
            wall_seconds = float(report["time_remaining"]) / speedup
            if LONG_VOYAGE < wall_seconds < math.inf:
                self._has_hinted = True
                self.get_logger().warning(
                    f"This voyage will take {wall_seconds / 60:,.0f} minutes of real time. "
                    "To see it in about one, launch with speedup:=auto"
                )

    def _wait_for_solve(self, is_waiting: bool) -> None:
        """While moored for a planner that is solving, take few steps: they would only slow it."""
        if is_waiting != self._is_waiting:
            self._is_waiting = is_waiting
            self._first_heard = None
            self._moored = True
            self._set_period()

    def _slow_down(self, is_slow: bool) -> None:
        """While the planner fills in the front, take few steps, or the voyage could end before it is drawn."""
        if is_slow != self._is_slow:
            self._is_slow = is_slow
            self._set_period()

    def _set_period(self) -> None:
        self._stepper.timer_period_ns = max(self._step_period, (self._is_waiting or self._is_slow) * SLOW_PERIOD_NS)

    def _on_initial_pose(self, message: PoseWithCovarianceStamped) -> None:
        given = message.pose.pose
        try:
            pose = self._frame.transform(messages.read_pose(given.position, given.orientation), message.header)
        except InputError as error:
            self.get_logger().warning(f"The initial pose is refused: {error}")
        else:
            self._vessel.place(pose.position[: self._vessel.scenario.dims], pose.yaw)

    def _report(self) -> None:
        vessel = self._vessel
        if time.monotonic() - self._heard_planner_at > MOORING_PATIENCE:
            self._wait_for_solve(False)
            self._slow_down(False)
        if not vessel.placed:
            return
        values = {"time": vessel.time, "energy": vessel.energy, "collisions": vessel.contacts}
        if vessel.scenario.battery:
            values["battery_left"] = vessel.charge * vessel.scenario.battery.capacity
        if vessel.arrival is not None:
            values["arrival_time"], values["arrival_energy"] = vessel.arrival
        level, summary = DiagnosticStatus.OK, "afloat"
        if vessel.charge <= 0:
            level, summary = DiagnosticStatus.ERROR, "adrift, as the battery is empty"
        if vessel.in_contact or vessel.closed or vessel.contacts > self._reported[0]:
            level, what = DiagnosticStatus.ERROR, f"in {vessel.closed.name}, closed," if vessel.closed else "collision"
            summary = f"{what} at {show_place(vessel.scenario.origin, vessel.position)}"
        if vessel.contacts > self._reported[0]:
            self.get_logger().error(summary, throttle_duration_sec=1.0)
        self._reported = (vessel.contacts, vessel.arrival is not None)
        self._status.publish(messages.diagnostics(self, self._stamp(), level, summary, values))
