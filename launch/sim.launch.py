"""The simulator, the planner and RViz, paced and framed to suit the scenario."""

import dataclasses

from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from flow_planner import load_scenario
from flow_planner.bundled import resolve_scenario
from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.dates import number_or_text
from flow_planner.ros.rviz import launch_actions
from flow_planner.simulation.pace import Pace, needed_rate
from launch import Action, LaunchContext, LaunchDescription

ARGUMENTS = {
    "scenario": ("marine", "A scenario file, or the name of a bundled one."),
    "preset": ("", "fastest, balanced or efficient. The default is balanced, unless alpha is given."),
    "alpha": ("", "In place of a preset, the weight on time against energy: 1 is fastest, 0 is cheapest."),
    "time": ("0", "When to leave: seconds on the scenario's clock, or an instant in a dated forecast."),
    "rviz": ("true", "Whether to start RViz."),
    "speedup": ("1.0", "Simulated seconds per wall second, or auto. Unless 1, the simulator publishes /clock."),
    "namespace": ("", "The namespace of the nodes and their topics."),
    "drive": ("holonomic", "holonomic, differential or rudder."),
    "min_turn_radius": ("0.0", "The tightest turn of a rudder drive, in metres."),
    "pose_source": ("odom", "odom, or gnss in a scenario with an origin."),
    "flow_scale": ("1.0", "The true flow is the forecast times this."),
    "draw_scale": ("1.0", "The true power is the model's times this."),
    "battery_charge": ("1.0", "The share of the battery's capacity at the start."),
    "pose_noise": ("0.0", "Standard deviation of the reported position, in metres."),
    "pose_delay": ("0.0", "Seconds by which each pose is late."),
    "pose_rate": ("0.0", "Poses per simulated second; 0 for one at each step."),
    "surge_lag": ("0.0", "The time constant of the hull's speed, in seconds."),
    "yaw_lag": ("0.0", "The time constant of the hull's rate of turn, in seconds."),
}
FAULTS = ("flow_scale", "draw_scale", "battery_charge", "pose_noise", "pose_delay", "pose_rate", "surge_lag", "yaw_lag")


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=_actions)])


def _actions(context: LaunchContext) -> list[Action]:
    given = {name: LaunchConfiguration(name).perform(context) for name in ARGUMENTS}
    path = resolve_scenario(given["scenario"]).absolute()
    scenario = load_scenario(path)
    if given["speedup"] == "auto":
        pace = Pace.watchable(scenario)
    else:
        pace = Pace.at_speedup(scenario, checks.number(_number(given, "speedup"), "speedup", above=0))
    start_time = scenario.seconds(number_or_text(given["time"]))
    if scenario.period and not scenario.runs_on:
        start_time %= scenario.period
    scenario.check_begun(start_time)
    pace = dataclasses.replace(pace, needs_clock=pace.needs_clock or start_time > 0)
    namespace = given["namespace"].strip("/")
    shared = {
        "scenario_file": ParameterValue(str(path), value_type=str),
        "drive": given["drive"],
        "min_turn_radius": _number(given, "min_turn_radius"),
        "base_frame": f"{namespace}/base_link".lstrip("/"),
    }
    faults = {key: _number(given, key) for key in FAULTS}
    planner = pace.planner_parameters(faults["pose_delay"], faults["pose_rate"])
    own = {
        "planner_node": planner | _tradeoff(given) | {"pose_source": given["pose_source"]},
        "simulator_node": pace.simulator_parameters() | faults | {"start_time": start_time},
    }
    common = {"namespace": namespace, "output": "screen"}
    actions: list[Action] = [
        Node(package="flow_planner", executable=name, parameters=[shared | values], on_exit=Shutdown(), **common)
        for name, values in own.items()
    ]
    if not 0.1 < needed_rate(scenario) * pace.speedup <= pace.rate * pace.speedup:
        actions.append(LogInfo(msg="This scenario's time scale does not suit this speedup. Try speedup:=auto."))
    if IfCondition(LaunchConfiguration("rviz")).evaluate(context):
        actions += launch_actions(scenario, pace.has_clock, namespace)
    return actions


def _tradeoff(given: dict[str, str]) -> dict[str, float | str]:
    if given["alpha"] and given["preset"]:
        raise InputError("give alpha or preset, not both")
    return {"alpha": _number(given, "alpha")} if given["alpha"] else {"preset": given["preset"] or "balanced"}


def _number(given: dict[str, str], key: str) -> float:
    try:
        return float(given[key])
    except ValueError:
        raise InputError(f"must be a number, not {given[key]!r}", key) from None
