"""planner_node: odometry in, velocity commands out."""

import time
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.task import Future
from std_srvs.srv import SetBool, Trigger

from flow_planner.errors import FlowPlannerError, InputError
from flow_planner.model import checks
from flow_planner.numerics.jit.compiler import watching_compilation
from flow_planner.onboard.control.drive import Command
from flow_planner.onboard.navigation import report
from flow_planner.onboard.navigation.navigator import Navigator
from flow_planner.onboard.navigation.restart import Continuity
from flow_planner.onboard.navigation.source import FILE_KEYS, glance_at, load_source
from flow_planner.onboard.navigation.stopwatch import uptime
from flow_planner.onboard.settings import PlannerSettings
from flow_planner.policy.tradeoff import PRESETS, Tradeoff
from flow_planner.progress import Milestones
from flow_planner.ros import messages, parameters
from flow_planner.ros.display import Display
from flow_planner.ros.reporter import Reporter
from flow_planner.ros.senses import Senses

WATCHDOG_PERIOD = 0.1
FRONT_PATIENCE = 5.0  # Wall seconds for which a request waits to be answered from the whole front.
CLOCK_TIMEOUT = 1.0
DISK_PATIENCE = 0.25  # Wall seconds for which the answer to a pause waits until the pause has been saved.


class PlannerNode(Node):
    """Wires a Navigator to topics, services and parameters."""

    def __init__(self) -> None:
        super().__init__("flow_planner")
        self._settings = settings = parameters.declare(self, PlannerSettings, writable=("alpha", "preset", *FILE_KEYS))
        simulated = self.get_parameter("use_sim_time").value is True
        lines = Milestones(self.get_logger().info)
        with watching_compilation(
            lambda fraction: lines.reached("Compiling the controller, which happens once", fraction)
        ):
            self._navigator = Navigator(load_source(settings), settings, None if simulated else uptime)
        self._continuity = Continuity(self._navigator) if settings.state_file else None
        self._senses = Senses(self, self._navigator, self._steer)
        self._reporter = Reporter(self, self._navigator, self._continuity)
        self._display = Display(self, settings)
        self._last_reading = (0.0, time.monotonic())
        self._mirroring = False
        self._waiting: list[tuple[float, Future]] = []

        self._commands = self.create_publisher(messages.command_type(settings), "cmd_vel", 10)
        patient = ReentrantCallbackGroup()  # Commands go on while one of these waits for the front.
        self.create_service(SetParametersAtomically, "~/set_tradeoff", self._on_set_tradeoff, callback_group=patient)
        self.create_service(SetBool, "~/enable", self._on_enable)
        for preset in PRESETS:
            self.create_service(Trigger, f"~/{preset}", self._preset_service(preset), callback_group=patient)
        self.add_pre_set_parameters_callback(_integers_as_doubles)
        self.add_on_set_parameters_callback(self._on_set_parameters)
        self.add_post_set_parameters_callback(self._on_parameters_set)

        # A timer on the system's time would stall if that were set back, so commands keep to a steady clock.
        wall_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(1 / settings.rate, self._steer, clock=self.get_clock() if simulated else wall_clock)
        # These two must go on when simulated time does not.
        self.create_timer(WATCHDOG_PERIOD, self._watch, clock=wall_clock)
        self.create_timer(1.0, self._reporter.report, clock=wall_clock)

    def stop(self) -> None:
        """Stop the vehicle, then everything else."""
        if not self._navigator.is_silent:  # Someone else may have the helm.
            self._send(Command())
        self._save_orders(DISK_PATIENCE)
        self._navigator.close()
        self._commands.wait_for_all_acked(Duration(seconds=1.0))
        self._display.close()

    def _send(self, command: Command) -> None:
        self._commands.publish(messages.write_command(command, self.get_clock().now().to_msg(), self._settings))

    def _steer(self) -> None:
        now = messages.now(self)
        command = self._navigator.step(now, clock_stopped=self._clock_has_stopped(now))
        if not self._navigator.is_silent:
            self._send(command)
        self._navigator.review()
        self._save_orders()
        self._reporter.report_changes()

    def _save_orders(self, patience: float = 0.0) -> None:
        if self._continuity is not None:
            self._continuity.review(patience)

    def _watch(self) -> None:
        if self._clock_has_stopped(messages.now(self)):
            self._steer()
        while self._waiting and (self._navigator.goals.filling is None or self._waiting[0][0] < time.monotonic()):
            self._waiting.pop(0)[1].set_result(None)
        self._senses.place_grid()
        self._mirror()
        self._display.show(report.view(self._navigator, self._reporter.status))

    def _clock_has_stopped(self, now: float) -> bool:
        if now != self._last_reading[0]:
            self._last_reading = (now, time.monotonic())
        return time.monotonic() - self._last_reading[1] > CLOCK_TIMEOUT

    def _on_enable(self, request: Any, response: Any) -> Any:
        self._navigator.enable(request.data)
        self._steer()
        if not request.data:
            self._save_orders(DISK_PATIENCE)
        response.success, response.message = True, "enabled" if request.data else "disabled"
        return response

    async def _on_set_tradeoff(self, request: Any, response: Any) -> Any:
        await self._whole_front()
        response.result = self._select([(given.name, _value(given.value)) for given in request.parameters])
        self._mirror()
        return response

    def _preset_service(self, preset: str) -> Any:
        async def serve(_: Any, response: Any) -> Any:
            await self._whole_front()
            result = self._select(Tradeoff(preset))
            self._mirror()
            response.success, response.message = result.successful, result.reason
            return response

        return serve

    async def _whole_front(self) -> None:
        if self._navigator.goals.filling is not None:
            self._waiting.append((time.monotonic() + FRONT_PATIENCE, filled := Future(executor=self.executor)))
            await filled

    def _on_set_parameters(self, changes: list[Parameter]) -> SetParametersResult:
        """Only validate: ROS may yet refuse the changes."""
        try:
            if len(files := self._named_files(changes)) > 1:
                raise InputError("give only one of policy_file and scenario_file")
            for key, name in files:
                glance_at(key, name)
        except FlowPlannerError as error:
            self._navigator.files.refuse(str(error))
            return SetParametersResult(successful=False, reason=str(error))
        try:
            tradeoff = self._named_tradeoff(changes)
            answer = self._navigator.preview(tradeoff, messages.now(self))[1] if tradeoff else ""
        except FlowPlannerError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True, reason=answer)

    def _on_parameters_set(self, changes: list[Parameter]) -> None:
        for key, name in self._named_files(changes):
            self._navigator.files.request(key, name)
        if tradeoff := self._named_tradeoff(changes):
            self._select(tradeoff)

    def _named_tradeoff(self, changes: list[Parameter]) -> Tradeoff | None:
        given = {} if self._mirroring else {change.name: change.value for change in changes}
        if preset := given.get("preset"):
            return Tradeoff(checks.choice(preset, "preset", PRESETS))
        return Tradeoff.from_pairs([("alpha", given["alpha"])]) if "alpha" in given else None

    def _named_files(self, changes: list[Parameter]) -> list[tuple[str, str]]:
        return [
            (each.name, each.value) for each in changes if each.name in FILE_KEYS and each.value and not self._mirroring
        ]

    def _select(self, request: Tradeoff | list[tuple[str, Any]]) -> SetParametersResult:
        try:
            tradeoff = request if isinstance(request, Tradeoff) else Tradeoff.from_pairs(request)
            answer = self._navigator.request(tradeoff, messages.now(self))
        except FlowPlannerError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self.get_logger().info(f"Selected {answer}")
        self._save_orders()
        self._reporter.report()
        return SetParametersResult(successful=True, reason=answer)

    def _mirror(self) -> None:
        """Make parameters show what is in force, without acting on them again."""
        navigator = self._navigator
        values = {"alpha": float(navigator.choice.alpha), "preset": navigator.choice.preset, **navigator.files.names}
        changes = [
            Parameter(key, value=value) for key, value in values.items() if self.get_parameter(key).value != value
        ]
        if changes:
            self._mirroring = True
            self.set_parameters(changes)
            self._mirroring = False


def _integers_as_doubles(changes: list[Parameter]) -> list[Parameter]:
    return [
        Parameter(change.name, value=float(change.value))
        if change.name == "alpha" and change.type_ == Parameter.Type.INTEGER
        else change
        for change in changes
    ]


def _value(message: Any) -> Any:
    try:
        return parameter_value_to_python(message)
    except RuntimeError:  # The type code is not one that ROS knows.
        return None
