"""Converting between ROS messages and the core's types."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import Point, Quaternion, Twist, TwistStamped, Vector3
from geometry_msgs.msg import Pose as PoseMessage
from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_msgs.msg import Header

from flow_planner.onboard.pose import Pose, in_3d
from flow_planner.onboard.settings import SharedSettings
from flow_planner.onboard.status import Command

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
NEWEST_FROM_ANYONE = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


def quiet_publisher(node: Node, kind: type, topic: str, qos: QoSProfile | int = LATCHED) -> Any:
    """Return a publisher that does not watch for mismatched subscribers, which would slow every turn of the node."""
    return node.create_publisher(kind, topic, qos, event_callbacks=PublisherEventCallbacks(use_default_callbacks=False))


def quiet_subscription(node: Node, kind: type, topic: str, callback: Any, qos: QoSProfile | int) -> None:
    """Subscribe without watching for mismatched publishers."""
    events = SubscriptionEventCallbacks(use_default_callbacks=False)
    node.create_subscription(kind, topic, callback, qos, event_callbacks=events)


def now(node: Node) -> float:
    """Return ROS time in seconds."""
    return 1e-9 * node.get_clock().now().nanoseconds


def stamp_at(nanoseconds: int) -> Time:
    """Return a time as a stamp."""
    return Time(sec=nanoseconds // 10**9, nanosec=nanoseconds % 10**9)


def seconds(stamp: Time) -> float:
    """Return a stamp as a number."""
    return stamp.sec + 1e-9 * stamp.nanosec


def xyz(vector: Point | Vector3) -> list[float]:
    """Return a point or vector as a list."""
    return [vector.x, vector.y, vector.z]


def read_pose(position: Point | Vector3, orientation: Quaternion) -> Pose:
    """Return the parts of a pose or a transform as a Pose. Raises InputError on NaN or a zero quaternion."""
    return Pose.from_quaternion(xyz(position), [orientation.x, orientation.y, orientation.z, orientation.w])


def points(rows: Any) -> list[Point]:
    """Return rows of two or three coordinates as messages."""
    return [Point(x=x, y=y, z=z) for x, y, z in in_3d(rows).tolist()]


def vector(values: Any) -> Vector3:
    """Return two or three numbers as a message."""
    x, y, z = in_3d(values).tolist()
    return Vector3(x=x, y=y, z=z)


def level_pose(position: Any, yaw: float = 0.0) -> PoseMessage:
    """Return a pose with no roll or pitch."""
    return PoseMessage(position=points([position])[0], orientation=Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2)))


def twist(linear: Any, yaw_rate: float) -> Twist:
    """Return a velocity and a rate of turn as a message."""
    return Twist(linear=vector(linear), angular=Vector3(z=float(yaw_rate)))


def command_type(settings: SharedSettings) -> type:
    """Return the type of `cmd_vel`."""
    return TwistStamped if settings.stamped else Twist


def write_command(command: Command, stamp: Time, settings: SharedSettings) -> Twist | TwistStamped:
    """Return a command as the message that the settings ask for."""
    message = twist(command.linear, command.yaw_rate)
    if not settings.stamped:
        return message
    frame = settings.base_frame if settings.command_frame == "body" else settings.global_frame
    return TwistStamped(header=Header(stamp=stamp, frame_id=frame), twist=message)


def read_command(message: Twist | TwistStamped) -> Command:
    """Return either kind of `cmd_vel` as a Command."""
    motion = message.twist if isinstance(message, TwistStamped) else message
    return Command(np.array(xyz(motion.linear)), motion.angular.z)


def diagnostics(node: Node, stamp: Time, level: bytes, summary: str, values: Mapping[str, Any]) -> DiagnosticArray:
    """Return one status, named after the node so that several vessels can share a topic."""
    status = DiagnosticStatus(
        level=level,
        name=node.get_fully_qualified_name().lstrip("/"),
        hardware_id=node.get_namespace(),
        message=summary,
        values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
    )
    return DiagnosticArray(header=Header(stamp=stamp), status=[status])


def planner_beside(node: Node, message: DiagnosticArray) -> dict[str, str]:
    """Return what a planner in the node's own namespace reports; nothing if the message is another's."""
    own = (status for status in message.status if status.hardware_id == node.get_namespace())
    reports = map(_values, own)
    return next((report for report in reports if {"state", "time_remaining"} <= report.keys()), {})


def read_diagnostics(message: DiagnosticArray) -> dict[str, str]:
    """Return the keys and values of a message written by `diagnostics`."""
    return _values(message.status[0])


def _values(status: DiagnosticStatus) -> dict[str, str]:
    return {pair.key: pair.value for pair in status.values}
