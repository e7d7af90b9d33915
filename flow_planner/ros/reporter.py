"""Telling people and programs what the navigator is doing: /diagnostics, ~/state and the log."""

import math
import time

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from std_msgs.msg import String

from flow_planner.onboard import report
from flow_planner.onboard.navigator import Navigator
from flow_planner.onboard.status import Status
from flow_planner.ros import messages

LOG_THROTTLE = 5.0


class Reporter:
    """Publishes diagnostics on each change, and logs each change unless it has just been logged."""

    def __init__(self, node: Node, navigator: Navigator) -> None:
        self.status: Status | None = None
        self._node = node
        self._navigator = navigator
        self._states = messages.quiet_publisher(node, String, "~/state")
        self._publisher = messages.quiet_publisher(node, DiagnosticArray, "/diagnostics", 10)
        self._logged: tuple[object, ...] = ()
        self._logged_at: dict[tuple[object, ...], float] = {}

    def report_changes(self) -> None:
        """Report whatever has happened since the last call."""
        log = self._navigator.log
        has_news = bool(log) or self.status is None or _situation(self._navigator.status) != _situation(self.status)
        while log:
            self._log(*log.popleft())
        if has_news:
            self.report()

    def report(self) -> None:
        """Publish the diagnostics now."""
        last, status = self.status, report.status(self._navigator)
        self.status = status
        state, situation = status.activity.state, _situation(status)
        summary = "; ".join(filter(None, [f"{state.value}: {status.activity.reason}", status.warning]))
        stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(messages.diagnostics(self._node, stamp, bytes([status.level]), summary, status.values))
        if last is None or state is not last.activity.state:
            self._states.publish(String(data=state.value))
        if situation != self._logged and time.monotonic() > self._logged_at.get(situation, -math.inf) + LOG_THROTTLE:
            self._logged, self._logged_at[situation] = situation, time.monotonic()
            self._log(summary, state.is_fault or bool(status.alerts))

    def _log(self, text: str, is_warning: object) -> None:
        # rclpy allows one severity for each line that calls it.
        if is_warning:
            self._node.get_logger().warning(text)
        else:
            self._node.get_logger().info(text)


def _situation(status: Status) -> tuple[object, ...]:
    return status.activity.state, status.activity.code, *(alert.code for alert in status.alerts)
