"""A twin-thruster boat in Gazebo, and the planner. Gazebo's window and RViz are optional."""

from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, Shutdown
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from flow_planner import load_scenario
from flow_planner.bundled import resolve_scenario
from flow_planner.ros.gazebo.boat import Boat
from flow_planner.ros.gazebo.process import environment, new_partition
from flow_planner.ros.gazebo.settings import PLANNER_PARAMETERS, GazeboSettings
from flow_planner.ros.gazebo.world import check_sailable
from flow_planner.ros.rviz import launch_actions
from launch import Action, LaunchContext, LaunchDescription

ARGUMENTS = {
    "scenario": (GazeboSettings.scenario_file, "A scenario file, or the name of a bundled one."),
    "preset": ("balanced", "fastest, balanced or efficient."),
    "prefix": ("", "A conda environment that holds Gazebo. If empty, ROS's own Python must be able to import it."),
    "gui": ("true", "Whether to open Gazebo's window."),
    "rviz": ("true", "Whether to start RViz."),
    "lockstep": ("false", "Whether to run as fast as the planner answers, rather than in real time."),
    "surge_lag": (str(GazeboSettings.surge_lag), "The time constant of the boat's speed loop, in seconds."),
    "yaw_lag": (str(GazeboSettings.yaw_lag), "The time constant of its yaw rate loop, in seconds."),
}


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=_actions)])


def _actions(context: LaunchContext) -> list[Action]:
    path = resolve_scenario(LaunchConfiguration("scenario").perform(context)).absolute()
    scenario = load_scenario(path)
    check_sailable(scenario, Boat.load())
    prefix = LaunchConfiguration("prefix").perform(context)
    partition = new_partition()
    kinds = {"prefix": str, "lockstep": bool, "surge_lag": float, "yaw_lag": float}
    boat = {key: ParameterValue(LaunchConfiguration(key), value_type=kind) for key, kind in kinds.items()}
    shared = {"scenario_file": ParameterValue(str(path), value_type=str)}
    own = {
        "planner_node": PLANNER_PARAMETERS | {"preset": LaunchConfiguration("preset")},
        "gazebo_node": boat | {"partition": partition},
    }
    actions: list[Action] = [
        Node(package="flow_planner", executable=name, parameters=[shared | values], on_exit=Shutdown(), output="screen")
        for name, values in own.items()
    ]
    if IfCondition(LaunchConfiguration("gui")).evaluate(context):
        actions.append(ExecuteProcess(cmd=["gz", "sim", "-g"], env=environment(prefix, partition), output="screen"))
    if IfCondition(LaunchConfiguration("rviz")).evaluate(context):
        actions += launch_actions(scenario, use_sim_time=True)
    return actions
