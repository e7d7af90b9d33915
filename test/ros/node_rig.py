"""The other end of a node's topics and services, over real DDS. Importing it skips the test where there is no ROS."""

import math
import sys
import time

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2, sourced or from the extra `ros`")

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.parameter import Parameter
from rclpy.qos import qos_profile_sensor_data

from flow_planner.ros import messages

PATIENCE = 180
COMMAND_LINE = [sys.executable, "-c", "import sys; from flow_planner.cli.main import main; sys.exit(main())"]


class Rig:
    def __init__(self, sandbox, policy_file, namespace=""):
        self.sandbox, self.node, self.policy_file, self.namespace = sandbox, sandbox.node, policy_file, namespace
        self.odometry = None
        self.stamp = lambda: self.node.get_clock().now().to_msg()
        self.reports = []
        self._clients = {}
        self._odometry = None
        self.node.create_timer(0.02, self._publish_odometry)
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 100)

    def start(self, executable, **parameters):
        if "scenario_file" not in parameters:
            parameters.setdefault("policy_file", self.policy_file)
        return self.sandbox.start(executable, parameters, "-r", f"__ns:={self.namespace or '/'}")

    def planner(self, command_type=Twist, **parameters):
        """Start a planner. Unless a test is about the timeout, a busy machine must not trip it."""
        self.commands = self.record(command_type, "cmd_vel")
        child = self.start("planner_node", **{"odom_timeout": 30, **parameters})
        self.wait(lambda: self.reports and self.commands)
        return child

    def simulator(self, **parameters):
        self.poses = self.record(Odometry, "odom")
        self.simulator_reports = self.record(DiagnosticArray, "simulator/status", messages.LATCHED)
        return self.start("simulator_node", **parameters)

    def voyage(self, planner=(), simulator=(), command_type=Twist, **shared):
        """Start both nodes on a fast clock that waits for the planner."""
        self.planner(command_type, use_sim_time=True, **dict(planner), **shared)
        pace = {"rate": 20, "speedup": 10, "lockstep": 2, "wait_for_command": True}
        return self.simulator(**pace | dict(simulator), **shared)

    def arrival(self):
        """Wait for both nodes to agree that the vessel has arrived untouched, and return its time and energy."""
        self.wait(lambda: self.state == "arrived" and "arrival_time" in self.vessel)
        assert self.vessel["collisions"] == "0"
        return float(self.vessel["arrival_time"]), float(self.vessel["arrival_energy"])

    def report_pose(self, position, yaw=0.0, frame="map"):
        if self._odometry is None:
            self._odometry = self.node.create_publisher(Odometry, f"{self.namespace}/odom", qos_profile_sensor_data)
        self.odometry = Odometry()
        self.odometry.header.frame_id = frame
        self.odometry.pose.pose = messages.level_pose(position, yaw)

    def send_goal(self, position, frame="map"):
        goal = PoseStamped(pose=messages.level_pose(position))
        goal.header.frame_id = frame
        self.publish("goal_pose", goal)

    def publish(self, topic, message):
        """Publish once to a subscriber that is known to be listening."""
        publisher = self.node.create_publisher(type(message), f"{self.namespace}/{topic}", messages.LATCHED)
        self.wait(publisher.get_subscription_count)
        publisher.publish(message)

    def record(self, kind, topic, qos=100):
        received = []
        self.node.create_subscription(kind, f"{self.namespace}/{topic}", received.append, qos)
        return received

    def call(self, kind, name, **fields):
        if name not in self._clients:
            self._clients[name] = self.node.create_client(kind, f"{self.namespace}/flow_planner/{name}")
        self.wait(self._clients[name].service_is_ready)
        # DDS drops an answer if the server has not yet discovered this client, so a request may need repeating.
        for _ in range(6):
            future = self._clients[name].call_async(kind.Request(**fields))
            if self.sandbox.spin_until(future.done, PATIENCE / 6):
                return future.result()
        pytest.fail(f"{name} did not answer")

    def ask(self, service="set_tradeoff", **values):
        given = [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]
        return self.call(SetParametersAtomically, service, parameters=given).result

    def wait(self, condition):
        assert self.sandbox.spin_until(condition, PATIENCE), f"still waiting; the last report was {self.reports[-1:]}"

    def settle(self, state):
        """Wait for a state, and return a command that was surely sent in it."""
        self.wait(lambda: self.state == state)
        return self.next_command()

    def next_command(self):
        self.sandbox.spin_until(lambda: False, 0.2)
        count = len(self.commands)
        self.wait(lambda: len(self.commands) > count + 6)
        # The commonest, since a pose that a busy machine holds up is carried forward.
        twists = [getattr(command, "twist", command) for command in self.commands[count:]]
        return max(
            reversed(self.commands[count:]), key=lambda command: twists.count(getattr(command, "twist", command))
        )

    def next_report(self):
        asked = time.monotonic()
        self.wait(lambda: self.reports[-1]["received"] > asked + 0.3)
        return self.reports[-1]

    def distance_to(self, place):
        return (
            math.dist(messages.xyz(self.poses[-1].pose.pose.position)[: len(place)], place) if self.poses else math.inf
        )

    @property
    def state(self):
        return self.reports[-1]["state"] if self.reports else None

    @property
    def vessel(self):
        return messages.read_diagnostics(self.simulator_reports[-1]) if self.simulator_reports else {}

    def _publish_odometry(self):
        if self.odometry is not None:
            self.odometry.header.stamp = self.stamp()
            self._odometry.publish(self.odometry)

    def _on_diagnostics(self, message):
        status = message.status[0]
        if status.name == f"{self.namespace}/flow_planner".lstrip("/"):
            extra = {"level": status.level, "message": status.message, "received": time.monotonic()}
            self.reports.append(messages.read_diagnostics(message) | extra)
