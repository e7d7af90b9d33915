"""One watched voyage: both nodes as processes, with a change of tradeoff on the way."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from nav_msgs.msg import Odometry

from flow_planner.errors import FlowPlannerError
from flow_planner.model.checks import Array
from flow_planner.model.shown_units import rounded
from flow_planner.policy.policy_set import PolicySet
from flow_planner.policy.tradeoff import Tradeoff
from flow_planner.ros import messages
from flow_planner.ros.client import TradeoffCall
from flow_planner.ros.sandbox import PATIENCE, Sandbox
from flow_planner.simulation.pace import Pace

CHANGE_AT = 0.3  # Of the predicted time.


@dataclass
class DemoOutcome:
    """Times and energies are for the whole voyage. `failure` is empty if the vessel arrived and touched nothing."""

    failure: str = ""
    departed: float = 0.0
    predicted: tuple[float, float] = (math.nan, math.nan)
    flown: tuple[float, float] = (math.nan, math.nan)
    track: list[list[float]] = field(default_factory=list)


class DemoVoyage:
    """Starts the nodes in a sandbox, and follows them through their topics alone."""

    def __init__(self, sandbox: Sandbox, policies: PolicySet, start: Array, report: Callable[[str], None]) -> None:
        self._sandbox = sandbox
        self._policies = policies
        self._start = start
        self._report = report
        self._outcome = DemoOutcome(track=[start.tolist()])  # The first poses may come before they are listened to.
        self._planner: dict[str, str] = {}
        self._simulator: dict[str, str] = {}
        self._under_way = self._has_warned = False
        self._now = self._reported_at = 0.0
        self._idle_energy = 0.0
        sandbox.node.create_subscription(Odometry, "odom", self._on_odometry, 100)
        sandbox.node.create_subscription(DiagnosticArray, "/diagnostics", self._on_planner, 10)
        sandbox.node.create_subscription(DiagnosticArray, "simulator/status", self._on_simulator, messages.LATCHED)

    def sail(self, alpha: float, change: Tradeoff, pace: Pace, time: float = 0.0) -> DemoOutcome:
        """Leave at `time` with weight `alpha`, ask for `change` on the way, and return how it went."""
        call = TradeoffCall(self._sandbox.node, "/flow_planner", change)
        file = self._sandbox.folder / "policies.npz"
        self._policies.save(file)
        shared = {"policy_file": str(file)}
        self._sandbox.start("planner_node", shared | pace.planner_parameters() | {"alpha": alpha})
        try:
            # The simulator comes second, so that its clock does not run on while the planner loads.
            self._await(lambda: self._planner, "the planner did not start")
            start = {"start": self._start.tolist(), "start_time": time}
            self._sandbox.start("simulator_node", shared | pace.simulator_parameters() | start)
            self._await(lambda: self._under_way, "the vessel did not leave")
            first = self._predict(f"Leaving with alpha {float(self._planner['alpha']):.3g}")
            self._follow(lambda: self._elapsed >= CHANGE_AT * first, first)
            longest = first
            if not self._has_arrived():
                longest = max(first, self._change(call, change))
            self._follow(self._has_arrived, longest)
        except FlowPlannerError as error:
            self._outcome.failure = str(error)
        else:
            self._outcome.flown = (float(self._simulator["arrival_time"]), float(self._simulator["arrival_energy"]))
        return self._outcome

    @property
    def _elapsed(self) -> float:
        return self._now - self._outcome.departed

    def _has_arrived(self) -> bool:
        return self._planner["state"] == "arrived" and "arrival_time" in self._simulator

    def _change(self, call: TradeoffCall, change: Tradeoff) -> float:
        asked_at = self._elapsed
        accepted, answer = call.send(lambda future: self._sandbox.spin_until(future.done, PATIENCE), PATIENCE)
        if not accepted:
            raise FlowPlannerError(f"the planner refused {change.kind}: {answer}")
        self._report(f"After {rounded(asked_at)} s, ~/{change.kind} answered: {answer}")
        answered_at = self._now
        self._await(lambda: self._reported_at > answered_at, "the planner fell silent")
        return self._predict("With that change")

    def _predict(self, occasion: str) -> float:
        time = self._reported_at - self._outcome.departed + float(self._planner["time_remaining"])
        energy = float(self._planner["energy_used"]) - self._idle_energy + float(self._planner["energy_remaining"])
        if not math.isfinite(time):
            raise FlowPlannerError("the selected policy is not predicted to arrive")
        if self._planner["state"] != "arrived" or math.isnan(self._outcome.predicted[0]):
            self._outcome.predicted = (time, energy)
            spent = self._policies.scenario.units.for_energy(0.0).show(energy, 4)
            self._report(f"{occasion}, the voyage is predicted to take {rounded(time)} s and {spent} in all")
        return time

    def _follow(self, done: Callable[[], bool], predicted: float) -> None:
        """Wait as long as simulated time moves and the vessel is not far overdue."""
        while not (done() or self._has_arrived()):
            if self._elapsed > 3 * predicted and "arrival_time" not in self._simulator:
                raise FlowPlannerError(f"the vessel is overdue, and the planner is {self._planner['state']}")
            self._await(lambda before=self._now: self._now != before, "the simulator fell silent")

    def _await(self, done: Callable[..., object], failure: str) -> None:
        def checked() -> object:
            self._sandbox.check_children()
            if int(self._simulator.get("collisions", 0)):
                raise FlowPlannerError("the vessel touched an obstacle or the domain's edge")
            if self._planner.get("error_code") == "low_battery":
                raise FlowPlannerError("the planner turned for home, as the battery was low")
            return done()

        if not self._sandbox.spin_until(checked, PATIENCE):
            raise FlowPlannerError(failure)

    def _on_odometry(self, message: Odometry) -> None:
        self._now = messages.seconds(message.header.stamp)
        if "arrival_time" not in self._simulator:
            self._outcome.track.append(messages.xyz(message.pose.pose.position)[: len(self._start)])

    def _on_planner(self, message: DiagnosticArray) -> None:
        self._planner = messages.read_diagnostics(message)
        self._reported_at = messages.seconds(message.header.stamp)
        if self._under_way and message.status[0].level != DiagnosticStatus.OK and not self._has_warned:
            self._has_warned = True
            self._report(f"The planner warns: {message.status[0].message}")
        if not self._under_way and self._planner["state"] in ("navigating", "arrived"):
            self._under_way = True
            self._outcome.departed = self._reported_at
            self._idle_energy = float(self._planner["energy_used"])

    def _on_simulator(self, message: DiagnosticArray) -> None:
        self._simulator = messages.read_diagnostics(message)
