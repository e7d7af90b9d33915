"""gazebo_node: `cmd_vel` in; the clock, the fix and the heading out."""

import math
from collections import deque
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import TwistStamped
from lifecycle_msgs.srv import GetState
from nav_msgs.msg import Odometry
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rosgraph_msgs.msg import Clock as ClockMessage
from std_msgs.msg import Header

from flow_planner import load_scenario
from flow_planner.onboard.clocks import FlowClock
from flow_planner.onboard.pose import Pose, in_3d
from flow_planner.ros import messages, parameters
from flow_planner.ros.frames import OdometryBroadcaster
from flow_planner.ros.gazebo.boat import Boat
from flow_planner.ros.gazebo.process import GazeboProcess
from flow_planner.ros.gazebo.sensors import Sensors
from flow_planner.ros.gazebo.settings import GazeboSettings
from flow_planner.ros.gazebo.tally import Tally
from flow_planner.ros.gazebo.thrust_loop import ThrustLoop
from flow_planner.ros.gazebo.world import check_sailable, world_sdf

STEP_NS = 50_000_000  # One step for each command, at the planner's default rate.
STEP = 1e-9 * STEP_NS
COMMAND_TIMEOUT_NS = 10**9
REPORT_PERIOD_NS = 10**9
QUEUE = 1000  # A slow listener must not miss a report.


class GazeboNode(Node):
    """Steps Gazebo, either in real time or in lockstep with the planner.

    In lockstep, each step is: publish the sensors, wait until the planner has read them, publish the clock, and wait
    for the command with that stamp. The planner's inputs then come in one order, however busy the machine is.
    """

    def __init__(self) -> None:
        super().__init__("gazebo")
        self._settings = settings = parameters.declare(self, GazeboSettings)
        self._scenario = scenario = load_scenario(settings.scenario_file)
        boat = Boat.load()
        check_sailable(scenario, boat)
        self._loop = ThrustLoop(boat, settings.surge_lag, settings.yaw_lag)
        self._tally = Tally(scenario, boat)
        self._gazebo = GazeboProcess(world_sdf(scenario, settings.start_yaw), settings.prefix, settings.partition)
        # The first step loads the world, which takes longer than the planner lets a running clock stand still.
        self._reading = self._gazebo.step((0.0, 0.0), self._current(scenario.start, 0), STEP)
        self._start_ns = round(1e9 * FlowClock(scenario, 0.0).ros_time(scenario, settings.start_time))
        self._command = (0.0, 0.0)
        self._commanded_ns = 0
        self._delayed = deque([self._command] * round(settings.command_delay / STEP))
        self._has_begun = False

        self._sensors = Sensors(self, scenario, settings.seed)
        self._truth = messages.quiet_publisher(self, Odometry, "ground_truth", QUEUE)
        self._broadcaster = OdometryBroadcaster(self)
        self._status = messages.quiet_publisher(self, DiagnosticArray, "~/status", QUEUE)
        self._planner = self.create_client(GetState, "flow_planner/get_state")
        self.create_subscription(TwistStamped, "cmd_vel", self._on_command, 10)
        # Made last, so that a planner that hears the clock has discovered the rest.
        self._clock_topic = messages.quiet_publisher(self, ClockMessage, "/clock", 10)
        self.create_timer(STEP, self._on_timer, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self.get_logger().info("The world is loaded. Its clock starts once the planner is heard")

    def stop(self) -> None:
        """End Gazebo."""
        self._gazebo.close()

    @property
    def _now_ns(self) -> int:
        return self._start_ns + self._reading.nanoseconds

    def _on_timer(self) -> None:
        if not self._has_begun:
            # The boat must not drift while the planner loads.
            if self._sensors.are_heard and self._planner.service_is_ready():
                self._publish_clock()
        elif not self._settings.lockstep:
            self._step()
            self._publish_clock()

    def _on_command(self, message: TwistStamped) -> None:
        is_answer = message.header.stamp == messages.stamp_at(self._now_ns)
        if not is_answer and (self._settings.lockstep or not self._has_begun):
            return
        self._has_begun = True
        self._command = (message.twist.linear.x, message.twist.angular.z)
        self._commanded_ns = self._now_ns
        if self._settings.lockstep:
            self._step()
            # The planner takes its waiting messages before a request, so the reply shows that it has the sensors'.
            self._planner.call_async(GetState.Request()).add_done_callback(self._publish_clock)

    def _publish_clock(self, _: Any = None) -> None:
        self._clock_topic.publish(ClockMessage(clock=messages.stamp_at(self._now_ns)))

    def _current(self, position: Any, nanoseconds: int) -> list[float]:
        """Gazebo has one current for the whole world, so it is given the one where the boat is."""
        return self._scenario.flow_at(position, self._settings.start_time + 1e-9 * nanoseconds).tolist()

    def _step(self) -> None:
        last = self._reading
        current = self._current(last.position, last.nanoseconds)
        # A real boat would take its speed through the water from a log.
        speed = float(np.subtract(last.velocity, current) @ [math.cos(last.yaw), math.sin(last.yaw)])
        self._delayed.append(self._command if self._now_ns - self._commanded_ns < COMMAND_TIMEOUT_NS else (0.0, 0.0))
        thrusts = self._loop.thrusts(self._delayed.popleft(), (speed, self._sensors.yaw_rate), STEP)
        self._reading = self._gazebo.step(thrusts, current, STEP)
        self._tally.add(self._reading)
        self._sensors.publish(self._reading, self._now_ns)
        self._publish_truth()
        if self._reading.nanoseconds % REPORT_PERIOD_NS == 0:
            self._report()

    def _publish_truth(self) -> None:
        reading = self._reading
        header = Header(stamp=messages.stamp_at(self._now_ns), frame_id="map")
        odometry = Odometry(header=header, child_frame_id="base_link")
        odometry.pose.pose = messages.level_pose(reading.position, reading.yaw)
        velocity = Pose.level(reading.position, reading.yaw).axes.T @ in_3d(reading.velocity)
        odometry.twist.twist = messages.twist(velocity, reading.yaw_rate)
        self._truth.publish(odometry)
        self._broadcaster.send(odometry)

    def _report(self) -> None:
        values = self._tally.values
        level = DiagnosticStatus.OK
        summary = "afloat"
        if "arrival_time" in values:
            spent = f"{values['arrival_time']:.1f} s and {values['arrival_energy']:.0f} J"
            self.get_logger().info(f"The boat reached the scenario's goal after {spent}", once=True)
        if "contact_time" in values:
            level = DiagnosticStatus.ERROR
            summary = f"touched an obstacle or left the domain after {values['contact_time']:.1f} s"
            self.get_logger().error(f"The boat {summary}", once=True)
        self._status.publish(messages.diagnostics(self, messages.stamp_at(self._now_ns), level, summary, values))
