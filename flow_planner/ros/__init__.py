"""The ROS 2 front end. Only this folder and the demo import ROS."""

import importlib.util

from flow_planner.errors import FlowPlannerError


def require_ros() -> None:
    """Say how to get ROS 2 if it is missing."""
    if importlib.util.find_spec("rclpy") is None:
        raise FlowPlannerError(
            "this needs ROS 2: source its setup.bash or, on a machine without it, run pip install '.[ros]' in the clone"
        )
