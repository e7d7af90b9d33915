"""One voyage in lockstep: the planner and Gazebo as processes, followed through their topics alone."""

import dataclasses
import math
from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from nav_msgs.msg import Odometry

from flow_planner.errors import FlowPlannerError
from flow_planner.onboard.alerts import CLOCK_STOPPED
from flow_planner.policy.policy_set import PolicySet
from flow_planner.ros import messages
from flow_planner.ros.gazebo.bridge import QUEUE
from flow_planner.ros.gazebo.settings import PLANNER_PARAMETERS, GazeboSettings
from flow_planner.ros.gazebo.verdict import VoyageRecord
from flow_planner.ros.sandbox import PATIENCE, Sandbox

ON_STATION = 20.0  # Simulated seconds after the arrival, in which a warning or a contact still counts.
OVERDUE = 2.0  # Times the prediction.


class GazeboVoyage:
    """Starts both nodes in a sandbox, and records what happens. It passes the planner's warnings to `say`."""

    def __init__(self, sandbox: Sandbox, say: Callable[[str], None]) -> None:
        self._sandbox = sandbox
        self._say = say
        self._record = VoyageRecord()
        self._limit = math.inf
        self._left_at = math.nan  # These three are ROS times.
        self._ended_at = math.inf
        self._reported_at = -math.inf
        sandbox.node.create_subscription(Odometry, "ground_truth", self._on_truth, QUEUE)
        sandbox.node.create_subscription(DiagnosticArray, "gazebo/status", self._on_tally, QUEUE)
        sandbox.node.create_subscription(DiagnosticArray, "/diagnostics", self._on_planner, QUEUE)

    def sail(self, policies: PolicySet, alpha: float, predicted_time: float, settings: GazeboSettings) -> VoyageRecord:
        """Sail until the boat has kept station for a while, or is overdue."""
        record = self._record
        self._limit = OVERDUE * predicted_time + ON_STATION
        file = self._sandbox.folder / "policies.npz"
        policies.save(file)
        planner = {"policy_file": str(file), "alpha": alpha, "display_rate": 0.0}
        self._sandbox.start("planner_node", PLANNER_PARAMETERS | planner)
        self._await(lambda: record.state, "the planner did not start")
        self._sandbox.start("gazebo_node", dataclasses.asdict(settings) | {"lockstep": True})
        while self._ended_at == math.inf:
            self._await(lambda last=record.tally: record.tally is not last, "the simulation stalled")
        self._await(lambda: self._reported_at > self._ended_at, "the planner fell silent")
        return record

    def _await(self, done: Callable[..., object], complaint: str) -> None:
        def checked() -> object:
            self._sandbox.check_children()
            return done()

        if not self._sandbox.spin_until(checked, PATIENCE):
            raise FlowPlannerError("\n".join([complaint, *(child.output for child in self._sandbox.children)]))

    def _on_truth(self, message: Odometry) -> None:
        if self._ended_at == math.inf:
            self._record.track.append(messages.xyz(message.pose.pose.position)[:2])

    def _on_tally(self, message: DiagnosticArray) -> None:
        if self._ended_at < math.inf:
            return
        tally = {key: float(value) for key, value in messages.read_diagnostics(message).items()}
        self._record.tally = tally
        if tally["time"] >= (tally["arrival_time"] + ON_STATION if "arrival_time" in tally else self._limit):
            self._ended_at = messages.seconds(message.header.stamp)

    def _on_planner(self, message: DiagnosticArray) -> None:
        self._reported_at = messages.seconds(message.header.stamp)
        if self._reported_at > self._ended_at:
            return
        report = messages.read_diagnostics(message)
        self._record.state = report["state"]
        if math.isnan(self._left_at):
            if report["state"] in ("solving", "waiting"):  # It is right to warn until the first pose.
                return
            self._left_at = self._reported_at
        if CLOCK_STOPPED in message.status[0].message:  # A true warning, of this machine and not of the voyage.
            self._say("The simulation stalled for over a second, so this run will not repeat exactly")
        elif message.status[0].level != DiagnosticStatus.OK and report["error_code"] not in self._record.warnings:
            self._record.warnings.append(report["error_code"])
            self._say(f"After {self._reported_at - self._left_at:.1f} s the planner warns: {message.status[0].message}")
