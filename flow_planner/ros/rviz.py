"""Fitting the bundled RViz config to a scenario, and launching RViz with it."""

from typing import Any

import yaml

from flow_planner.bundled import config_folder
from flow_planner.display.scene.view_layout import PITCH, TRAIL_LAYER, YAW, ViewLayout
from flow_planner.files import scratch_file
from flow_planner.model.scenario import Scenario


def fitted_config(scenario: Scenario) -> dict[str, Any]:
    """Return the config with a view that shows the whole domain, its legend and its caption."""
    config, layout = yaml.safe_load((config_folder() / "flow_planner.rviz").read_text()), ViewLayout(scenario.domain)
    x, y, z = layout.focus.tolist()
    manager = config["Visualization Manager"]
    plan = next(display for display in manager["Displays"] if display["Class"].endswith("/Path"))
    # From above, the plan is lifted so that the selected route does not hide it. In perspective that would move it.
    plan["Offset"]["Z"] = float(layout.lifted((0, 0), TRAIL_LAYER)[2]) if layout.is_flat else 0.0
    if layout.is_flat:
        manager["Views"]["Current"] |= {"X": x, "Y": y, "Scale": layout.pixels_a_metre}
        return config
    manager["Views"]["Current"] = {
        "Class": "rviz_default_plugins/Orbit",
        "Name": "Current View",
        "Target Frame": "<Fixed Frame>",
        "Focal Point": {"X": x, "Y": y, "Z": z},
        "Distance": layout.distance,
        "Near Clip Distance": layout.unit,
        "Pitch": PITCH,
        "Yaw": YAW,
    }
    for display in manager["Displays"]:
        display["Enabled"] = not display["Class"].endswith("/Map")  # The solids are drawn, and one slice would confuse.
    return config


def launch_actions(scenario: Scenario, use_sim_time: bool, namespace: str = "") -> list[Any]:
    """Return what a launch file needs to start RViz. If that is not installed, warn and return nothing."""
    # ROS from wheels has no launch.
    from ament_index_python.packages import PackageNotFoundError, get_package_prefix
    from launch.logging import get_logger
    from launch_ros.actions import Node

    try:
        get_package_prefix("rviz2")
    except PackageNotFoundError:
        get_logger("flow_planner").warning("RViz 2 is not installed, so the simulation runs without it.")
        return []
    file = scratch_file(yaml.safe_dump(fitted_config(scenario)), ".rviz")
    clock = {"use_sim_time": use_sim_time}
    return [Node(package="rviz2", executable="rviz2", namespace=namespace, arguments=["-d", file], parameters=[clock])]
