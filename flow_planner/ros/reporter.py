"""Telling people and monitors what the navigator is doing: /diagnostics, ~/state and the log."""

import math
import time

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.node import Node
from std_msgs.msg import String

from flow_planner.onboard.navigation import report
from flow_planner.onboard.navigation.navigator import Navigator
from flow_planner.onboard.navigation.restart import Continuity
from flow_planner.onboard.navigation.status import State, Status
from flow_planner.ros import messages

LOG_THROTTLE = 5.0


class Reporter:
    """Publishes diagnostics on each change, and logs each change unless it has just been logged."""

    def __init__(self, node: Node, navigator: Navigator, continuity: Continuity | None) -> None:
        self._node, self._navigator, self._continuity = node, navigator, continuity
        self._states = messages.quiet_publisher(node, String, "~/state")
        self.status: Status | None = None
        self._publisher = messages.quiet_publisher(node, DiagnosticArray, "/diagnostics", 10)
        self._reported: tuple[object, ...] | None = None
        self._logged: tuple[object, ...] | None = None
        self._logged_at: dict[tuple[object, ...], float] = {}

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
        last, status = self.status, report.status(self._navigator, self._continuity)
        if last is None or status.state is not last.state:
            self._states.publish(String(data=status.state.value))
        self.status, self._reported = status, self._situation()
        situation = (*self._reported, len(status.warnings))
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

    def _situation(self) -> tuple[object, ...]:
        return self._navigator.state, *map(bool, report.alarms(self._navigator, self._continuity))
