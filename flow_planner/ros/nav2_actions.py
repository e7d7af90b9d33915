"""Nav2's actions, as Jazzy and Kilted define them. It is imported only where nav2_msgs is installed."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from geometry_msgs.msg import PoseStamped
from nav2_msgs import action, msg
from rclpy.action import ActionServer, CancelResponse
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.task import Future
from std_msgs.msg import Header

from flow_planner.onboard.actions import ActionFeedback, ActionResult, PathAction, VoyageAction
from flow_planner.onboard.alerts import Failure
from flow_planner.onboard.navigator import Navigator
from flow_planner.ros import messages, navigation_messages
from flow_planner.ros.subscriptions import Subscriptions

ACTIONS = {
    "navigate_to_pose": action.NavigateToPose,
    "navigate_through_poses": action.NavigateThroughPoses,
    "follow_waypoints": action.FollowWaypoints,
    "follow_gps_waypoints": action.FollowGPSWaypoints,
    "compute_path_to_pose": action.ComputePathToPose,
}
WAYPOINTS = action.FollowWaypoints, action.FollowGPSWaypoints
# Nav2's navigators pass on the codes of its planner and its controller, and behaviour trees test for those.
PLANNER, CONTROLLER = action.ComputePathToPose.Result, action.FollowPath.Result
NUMBERS = {
    "vehicle_outside_domain": PLANNER.START_OUTSIDE_MAP,
    "vehicle_in_obstacle": PLANNER.START_OCCUPIED,
    "goal_outside_domain": PLANNER.GOAL_OUTSIDE_MAP,
    "goal_occupied": PLANNER.GOAL_OCCUPIED,
    "no_progress": CONTROLLER.FAILED_TO_MAKE_PROGRESS,
    "no_room_to_turn": CONTROLLER.NO_VALID_CONTROL,
    **dict.fromkeys(("no_route", "route_blocked"), PLANNER.NO_VALID_PATH),
    **dict.fromkeys(("no_transform", "no_pose", "stale_pose", "bad_pose"), PLANNER.TF_ERROR),
}
CLOSING_SECONDS = 0.2
RESULT_SECONDS = 900  # For which a result is kept. Kilted's default of 10 passes in a moment on a fast simulated clock.


class RunningAction(NamedTuple):
    """A goal that is being served. Its `result` is awaited by the server."""

    kind: Any
    handle: Any
    task: VoyageAction | PathAction
    result: Future
    began: float


class Nav2Actions:
    """Every goal is accepted, and one that cannot be met is then aborted: a rejection could give no reason."""

    def __init__(self, node: Node, navigator: Navigator, inputs: Subscriptions, cycle: Callable[[], None]) -> None:
        self._node = node
        self._navigator = navigator
        self._inputs = inputs
        self._cycle = cycle
        self._running: list[RunningAction] = []
        prefix = "" if navigator.settings.use_nav2_names else "~/"
        options = {"cancel_callback": _accept_cancel, "result_timeout": RESULT_SECONDS}
        self._servers = [
            ActionServer(node, kind, prefix + name, partial(self._execute, kind), **options)
            for name, kind in ACTIONS.items()
        ]

    def poll(self) -> None:
        """Publish feedback, and end the goals that are over. Call it after each cycle."""
        for running in self._running.copy():
            if running.handle.is_cancel_requested:
                running.task.cancel()
                self._finish(running, running.handle.canceled, ActionResult())
            elif (result := running.task.poll()) is not None:
                self._finish(running, running.handle.abort if result.failure else running.handle.succeed, result)
            elif isinstance(running.task, VoyageAction) and (feedback := running.task.feedback()):
                running.handle.publish_feedback(self._feedback(running, feedback))

    def close(self) -> None:
        """Abort every goal, and give the results time to leave, or their clients would wait for ever."""
        end = time.monotonic() + CLOSING_SECONDS * bool(self._running)
        for running in self._running.copy():
            running.task.cancel()  # Or a restart would resume a voyage that its client knows as aborted.
            self._finish(running, running.handle.abort, ActionResult(Failure("canceled", "the node is shutting down")))
        while time.monotonic() < end:
            self._node.executor.spin_once(timeout_sec=0.01)

    async def _execute(self, kind: Any, handle: Any) -> Any:
        goal, read, now = handle.request, self._inputs.read_place, messages.now(self._node)
        task: VoyageAction | PathAction
        if kind is action.ComputePathToPose:
            task = PathAction(self._navigator, read(goal.goal), read(goal.start) if goal.use_start else None)
        else:
            if kind is action.FollowGPSWaypoints:
                stops = [self._inputs.read_geographic(pose.position) for pose in goal.gps_poses]
            else:
                stops = [read(pose) for pose in _poses(goal)]
            first, laps = (goal.goal_index, 1 + goal.number_of_loops) if kind in WAYPOINTS else (0, 1)
            task = VoyageAction(self._navigator, now, stops, first, laps)
        result = Future(executor=self._node.executor)
        self._running.append(RunningAction(kind, handle, task, result, time.monotonic()))
        self._cycle()
        return await result

    def _finish(self, running: RunningAction, end: Callable[[], None], outcome: ActionResult) -> None:
        self._running.remove(running)
        result, failure = running.kind.Result(), outcome.failure
        if failure is not None:
            result.error_code, result.error_msg = _number(failure), f"{failure.code}: {failure.reason}"
        if running.kind is action.ComputePathToPose:
            result.path = navigation_messages.path(outcome.route, self._header(), is_thinned=False)
            result.planning_time = _duration(time.monotonic() - running.began)
        elif running.kind in WAYPOINTS and failure is not None:
            result.error_code = getattr(result, "STOP_ON_MISSED_WAYPOINT", result.UNKNOWN)
            result.missed_waypoints = _missed(running, outcome)
        elif hasattr(result, "waypoint_statuses"):
            result.waypoint_statuses = _statuses(running, outcome.stop, failure)
        end()
        running.result.set_result(result)

    def _feedback(self, running: RunningAction, progress: ActionFeedback) -> Any:
        if running.kind in WAYPOINTS:
            return running.kind.Feedback(current_waypoint=progress.stop)
        feedback = running.kind.Feedback(
            navigation_time=_duration(progress.elapsed),
            estimated_time_remaining=_duration(progress.time_left),
            distance_remaining=progress.distance_left,
        )
        if (pose := progress.pose) is not None:
            feedback.current_pose = PoseStamped(
                header=self._header(), pose=messages.level_pose(pose.position, pose.yaw)
            )
        if running.kind is action.NavigateThroughPoses:
            feedback.number_of_poses_remaining = min(len(_poses(running.handle.request)) - progress.stop, 2**15 - 1)
        if hasattr(feedback, "waypoint_statuses"):
            feedback.waypoint_statuses = _statuses(running, progress.stop, None)
        return feedback

    def _header(self) -> Header:
        return Header(stamp=self._node.get_clock().now().to_msg(), frame_id=self._navigator.settings.global_frame)


def _accept_cancel(_: Any) -> CancelResponse:
    return CancelResponse.ACCEPT


def _number(failure: Failure) -> int:
    return int(NUMBERS.get(failure.code, PLANNER.UNKNOWN))


def _duration(seconds: float) -> Any:
    return Duration(seconds=min(seconds, 2**31 - 1)).to_msg()


def _poses(goal: Any) -> list[PoseStamped]:
    """A goal in longitude and latitude has none to report."""
    if hasattr(goal, "gps_poses"):
        return [PoseStamped()] * len(goal.gps_poses)
    return [goal.pose] if hasattr(goal, "pose") else list(getattr(goal.poses, "goals", goal.poses))


def _missed(running: RunningAction, outcome: ActionResult) -> list[Any]:
    assert outcome.failure is not None
    if not hasattr(msg, "MissedWaypoint"):
        return _statuses(running, outcome.stop, outcome.failure)[outcome.stop :][:1]
    poses = _poses(running.handle.request)[outcome.stop :][:1]
    return [msg.MissedWaypoint(index=outcome.stop, goal=pose, error_code=_number(outcome.failure)) for pose in poses]


def _statuses(running: RunningAction, stop: int, failure: Failure | None) -> list[Any]:
    """Return Kilted's status of each pose, with any `failure` at number `stop`."""
    assert isinstance(running.task, VoyageAction)
    statuses = []
    for index, pose in enumerate(_poses(running.handle.request)):
        status = msg.WaypointStatus(waypoint_index=index, waypoint_pose=pose)
        if failure is not None and index == stop:
            status.waypoint_status = status.FAILED
            status.error_code = _number(failure)
            status.error_msg = failure.reason
        elif index < running.task.stops_reached:
            status.waypoint_status = status.COMPLETED
        statuses.append(status)
    return statuses
