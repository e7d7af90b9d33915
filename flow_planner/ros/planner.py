"""planner_node: odometry in, velocity commands out."""

import importlib.util
import time
from typing import Any

from lifecycle_msgs.msg import State as LifecycleState
from lifecycle_msgs.srv import GetState
from rcl_interfaces.msg import SetParametersResult
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.task import Future
from std_srvs.srv import SetBool, Trigger

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.numerics.jit.compiler import watching_compilation
from flow_planner.onboard import events, report
from flow_planner.onboard.clocks import uptime
from flow_planner.onboard.navigator import Navigator
from flow_planner.onboard.settings import PlannerSettings
from flow_planner.onboard.source import FILE_KEYS, load_source
from flow_planner.onboard.status import Command, Reply
from flow_planner.policy.tradeoff import PRESETS, Tradeoff
from flow_planner.progress import Milestones
from flow_planner.ros import messages, parameters
from flow_planner.ros.display import Display
from flow_planner.ros.reporter import Reporter
from flow_planner.ros.subscriptions import Subscriptions

WATCHDOG_PERIOD = 0.1
FRONT_PATIENCE = 5.0  # Wall seconds for which a request waits to be answered from the whole front.
CLOCK_TIMEOUT = 1.0
# These take effect at once, rather than with the next command.
URGENT = events.GoalOrdered, events.GoalRefused, events.Canceled, events.HomeOrdered, events.Enabled


class PlannerNode(Node):
    """Wires a Navigator to topics, services, actions and parameters."""

    def __init__(self) -> None:
        super().__init__("flow_planner")
        self._settings = settings = parameters.declare(self, PlannerSettings, writable=("alpha", "preset", *FILE_KEYS))
        simulated = self.get_parameter("use_sim_time").value is True
        lines = Milestones(self.get_logger().info)
        with watching_compilation(lambda done: lines.reached("Compiling the controller, which happens once", done)):
            self._navigator = Navigator(load_source(settings), settings, None if simulated else uptime)
        self._inputs = Subscriptions(self, settings, self._navigator.scenario, self._emit)
        self._actions = self._serve_actions()
        self._reporter = Reporter(self, self._navigator)
        self._display = Display(self, settings)
        self._last_reading = (0.0, time.monotonic())
        self._mirroring = False
        self._waiting: list[tuple[float, Future]] = []

        self._commands = self.create_publisher(messages.command_type(settings), "cmd_vel", 10)
        patient = ReentrantCallbackGroup()  # Commands go on while one of these waits for the front.
        self.create_service(SetParametersAtomically, "~/set_tradeoff", self._on_set_tradeoff, callback_group=patient)
        self.create_service(SetBool, "~/enable", self._on_enable)
        self.create_service(Trigger, "~/cancel", self._order_service(events.Canceled(), "canceled"))
        self.create_service(Trigger, "~/return_home", self._order_service(events.HomeOrdered(), "returning home"))
        self.create_service(
            Trigger, "~/battery_full", self._order_service(events.BatteryFilled(), "counting from full")
        )
        self.create_service(GetState, "~/get_state", _on_get_state)
        for preset in PRESETS:
            self.create_service(Trigger, f"~/{preset}", self._preset_service(preset), callback_group=patient)
        self.add_pre_set_parameters_callback(_integers_as_doubles)
        self.add_on_set_parameters_callback(self._on_set_parameters)
        self.add_post_set_parameters_callback(self._on_parameters_set)

        # A timer on the system's time would stall if that were set back, so commands keep to a steady clock.
        wall_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(1 / settings.rate, self._cycle, clock=self.get_clock() if simulated else wall_clock)
        # These two must go on when simulated time does not.
        self.create_timer(WATCHDOG_PERIOD, self._watch, clock=wall_clock)
        self.create_timer(1.0, self._each_second, clock=wall_clock)

    def stop(self) -> None:
        """End any action, stop the vehicle, and then everything else."""
        if self._actions is not None:
            self._actions.close()
        if not self._navigator.is_silent:  # Someone else may be steering.
            self._send(Command())
        self._navigator.close()
        self._commands.wait_for_all_acked(Duration(seconds=1.0))
        self._display.close()

    def _serve_actions(self) -> Any:
        if importlib.util.find_spec("nav2_msgs") is not None:
            from flow_planner.ros.nav2_actions import Nav2Actions

            return Nav2Actions(self, self._navigator, self._inputs, self._cycle)
        if self._settings.use_nav2_names:
            self.get_logger().warning("use_nav2_names is set, but no action is served, as nav2_msgs is not installed")
        return None

    def _send(self, command: Command) -> None:
        self._commands.publish(messages.write_command(command, self.get_clock().now().to_msg(), self._settings))

    def _cycle(self) -> None:
        now = messages.now(self)
        self._navigator.cycle(now, self._send, clock_stopped=self._clock_has_stopped(now))
        self._reporter.report_changes()
        if self._actions is not None:
            self._actions.poll()

    def _emit(self, event: events.Event) -> Reply:
        reply = self._navigator.handle(event, messages.now(self))
        if isinstance(event, URGENT):
            self._cycle()
        return reply

    def _watch(self) -> None:
        if self._clock_has_stopped(messages.now(self)):
            self._cycle()
        while self._waiting and (not self._navigator.is_filling_front or self._waiting[0][0] < time.monotonic()):
            self._waiting.pop(0)[1].set_result(None)
        self._inputs.place_grid()
        self._mirror()
        if self._settings.display_rate:
            self._display.show(report.view(self._navigator, self._reporter.status))

    def _each_second(self) -> None:
        self._inputs.look_for_updates()
        self._reporter.report()

    def _clock_has_stopped(self, now: float) -> bool:
        if now != self._last_reading[0]:
            self._last_reading = (now, time.monotonic())
        return time.monotonic() - self._last_reading[1] > CLOCK_TIMEOUT

    def _on_enable(self, request: Any, response: Any) -> Any:
        self._emit(events.Enabled(request.data))
        if not request.data:
            self._navigator.flush()
        response.success, response.message = True, "enabled" if request.data else "disabled"
        return response

    def _order_service(self, event: events.Event, usual_answer: str) -> Any:
        def serve(_: Any, response: Any) -> Any:
            reply = self._emit(event)
            self._navigator.flush()
            response.success, response.message = reply.is_accepted, reply.message or usual_answer
            return response

        return serve

    async def _on_set_tradeoff(self, request: Any, response: Any) -> Any:
        try:
            reply = await self._select(
                Tradeoff.from_pairs([(each.name, _value(each.value)) for each in request.parameters])
            )
        except InputError as error:
            reply = Reply(False, str(error))
        response.result = SetParametersResult(successful=reply.is_accepted, reason=reply.message)
        return response

    def _preset_service(self, preset: str) -> Any:
        async def serve(_: Any, response: Any) -> Any:
            response.success, response.message = await self._select(Tradeoff(preset))
            return response

        return serve

    async def _select(self, tradeoff: Tradeoff) -> Reply:
        if self._navigator.is_filling_front:
            self._waiting.append((time.monotonic() + FRONT_PATIENCE, filled := Future(executor=self.executor)))
            await filled
        reply = self._emit(events.TradeoffOrdered(tradeoff))
        self._mirror()
        self._reporter.report_changes()
        return reply

    def _on_set_parameters(self, changes: list[Parameter]) -> SetParametersResult:
        """Only validate: ROS may yet refuse the changes."""
        reply = Reply()
        try:
            for event in self._events_of(changes):
                reply = self._navigator.preview(event, messages.now(self)) if reply.is_accepted else reply
        except InputError as error:
            reply = Reply(False, str(error))
        return SetParametersResult(successful=reply.is_accepted, reason=reply.message)

    def _on_parameters_set(self, changes: list[Parameter]) -> None:
        for event in self._events_of(changes):
            self._emit(event)

    def _events_of(self, changes: list[Parameter]) -> list[events.FileOrdered | events.TradeoffOrdered]:
        given = {} if self._mirroring else {change.name: change.value for change in changes}
        files = [events.FileOrdered(key, given[key]) for key in FILE_KEYS if given.get(key)]
        if len(files) > 1:
            raise InputError("give only one of policy_file and scenario_file")
        if preset := given.get("preset"):
            return [*files, events.TradeoffOrdered(Tradeoff(checks.choice(preset, "preset", PRESETS)))]
        if "alpha" in given:
            return [*files, events.TradeoffOrdered(Tradeoff.from_pairs([("alpha", given["alpha"])]))]
        return [*files]

    def _mirror(self) -> None:
        """Make parameters show what is in force, without acting on them again."""
        values = report.parameters(self._navigator).items()
        if changes := [Parameter(key, value=value) for key, value in values if self.get_parameter(key).value != value]:
            self._mirroring = True
            self.set_parameters(changes)
            self._mirroring = False


def _on_get_state(_: Any, response: Any) -> Any:
    """The node answers no service before it can take a goal, so it is always active."""
    response.current_state = LifecycleState(id=LifecycleState.PRIMARY_STATE_ACTIVE, label="active")
    return response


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
