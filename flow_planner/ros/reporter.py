"""Telling people and monitors what the navigator is doing: /diagnostics and the log."""

import math
import time

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.node import Node

from flow_planner.navigation.navigator import Navigator
from flow_planner.navigation.status import State
from flow_planner.ros import messages

LOG_THROTTLE = 5.0


class Reporter:
    """Publishes diagnostics on each change, and logs each change unless it has just been logged."""

    def __init__(self, node: Node, navigator: Navigator) -> None:
        self._node, self._navigator = node, navigator
        self._publisher = messages.quiet_publisher(node, DiagnosticArray, "/diagnostics", 10)
        self._reported: tuple[State, bool] | None = None
        self._logged: tuple[State, int] | None = None
        self._logged_at: dict[tuple[State, int], float] = {}

    def report_changes(self) -> None:
        """Report whatever has happened since the last call."""
        navigator, logger = self._navigator, self._node.get_logger()
        notices = navigator.notices.copy()
        navigator.notices.clear()
        for notice in notices:
            if notice.is_warning:
                logger.warning(notice.text)
            else:
                logger.info(notice.text)
        if notices or self._situation() != self._reported:
            self.report()

    def report(self) -> None:
        """Publish the diagnostics now."""
        status = self._navigator.status()
        self._reported, situation = self._situation(), (status.state, len(status.warnings))
        summary = f"{status.state.value}: {status.reason}" + (f"; {status.warning}" if status.warning else "")
        level = DiagnosticStatus.OK
        if status.state.is_fault:
            level = DiagnosticStatus.ERROR
        elif status.warning or status.state is State.WAITING:
            level = DiagnosticStatus.WARN
        values = {"state": status.state.value, **status.values}
        stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(messages.diagnostics(self._node, stamp, level, summary, values))
        if situation != self._logged and time.monotonic() > self._logged_at.get(situation, -math.inf) + LOG_THROTTLE:
            self._logged, self._logged_at[situation] = situation, time.monotonic()
            if status.state.is_fault or status.warning:
                self._node.get_logger().warning(summary)
            else:
                self._node.get_logger().info(summary)

    def _situation(self) -> tuple[State, bool]:
        promise = self._navigator.promise
        return self._navigator.state, bool(promise and promise.warning)
