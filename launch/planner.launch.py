"""The planner alone, for a real vehicle or another simulator."""

from pathlib import Path

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from flow_planner.bundled import config_folder
from flow_planner.files import scratch_file
from flow_planner.ros.parameter_files import without
from launch import Action, LaunchContext, LaunchDescription

# Each of these overrides the parameter file, but only if it is given.
OVERRIDES = {
    "policy_file": (str, "Policies saved by `flow_planner solve`."),
    "scenario_file": (str, "A scenario file, or the name of a bundled one, to solve at the start."),
    "policy_folder": (str, "A folder from `flow_planner batch`, whose goals are taken with no solve."),
    "alpha": (float, "The weight on time against energy: 1 is fastest, 0 is cheapest."),
    "preset": (str, "In place of alpha: fastest, balanced or efficient."),
    "use_sim_time": (bool, "Whether to follow /clock."),
}
TOPICS = (
    "odom",
    "fix",
    "imu",
    "cmd_vel",
    "goal_pose",
    "goal_fix",
    "obstacles",
    "battery",
    "map",
    "plan",
    "/tf",
    "/tf_static",
)


def generate_launch_description() -> LaunchDescription:
    parameters = str(config_folder() / "planner.yaml")
    return LaunchDescription(
        [
            DeclareLaunchArgument("params_file", default_value=parameters, description="The node's parameters."),
            DeclareLaunchArgument("namespace", default_value="", description="The namespace of the node."),
            *(DeclareLaunchArgument(key, default_value="", description=text) for key, (_, text) in OVERRIDES.items()),
            *(DeclareLaunchArgument(_argument(key), default_value=key, description=f"Remaps {key}.") for key in TOPICS),
            OpaqueFunction(function=_planner),
        ]
    )


def _argument(topic: str) -> str:
    return f"{topic.lstrip('/')}_topic"


def _planner(context: LaunchContext) -> list[Action]:
    overrides = {
        key: ParameterValue(LaunchConfiguration(key), value_type=kind)
        for key, (kind, _) in OVERRIDES.items()
        if LaunchConfiguration(key).perform(context)
    }
    parameters: list[object] = [LaunchConfiguration("params_file")]
    if overrides:
        rest = without(Path(LaunchConfiguration("params_file").perform(context)), overrides)
        parameters = [*([scratch_file(rest, ".yaml")] if rest else []), overrides]
    node = Node(
        package="flow_planner",
        executable="planner_node",
        namespace=LaunchConfiguration("namespace"),
        parameters=parameters,
        remappings=[(topic, LaunchConfiguration(_argument(topic))) for topic in TOPICS],
        output="screen",
    )
    return [node]
