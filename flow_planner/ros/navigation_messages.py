"""The scenario as a map, and a route as a path."""

import array

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import MapMetaData, OccupancyGrid, Path
from std_msgs.msg import Header

from flow_planner.model.checks import Array
from flow_planner.model.scenario import Scenario
from flow_planner.policy.policy import Route
from flow_planner.ros import messages
from flow_planner.scene.occupancy import occupancy
from flow_planner.scene.stage import Stage

MOST_PATH_POINTS = 150


def occupancy_grid(scenario: Scenario, stage: Stage, header: Header) -> OccupancyGrid:
    """Return the obstacles as a map. In 3-D it is the slice at the goal's height."""
    blocked, cell = occupancy(scenario)
    origin = messages.level_pose(
        stage.lifted(np.concatenate([scenario.domain.lower[:2], scenario.goal.position[2:]]), 0)
    )
    height, width = blocked.shape
    info = MapMetaData(map_load_time=header.stamp, resolution=cell, width=width, height=height, origin=origin)
    return OccupancyGrid(header=header, info=info, data=array.array("b", (blocked * np.int8(100)).tobytes()))


def path(route: Route | None, header: Header) -> Path:
    """Return a route with each pose facing along it; an empty path if there is none."""
    if route is None:
        return Path(header=header)
    positions = _thinned(route.positions)
    steps = np.gradient(positions, axis=0) if len(positions) > 1 else np.zeros_like(positions)
    poses = map(messages.level_pose, positions, np.arctan2(steps[:, 1], steps[:, 0]))
    return Path(header=header, poses=[PoseStamped(header=header, pose=pose) for pose in poses])


def _thinned(positions: Array) -> Array:
    """Return few enough of a route's positions to draw quickly, evenly along its length and with both ends."""
    if len(positions) <= MOST_PATH_POINTS:
        return positions
    along = np.append(0.0, np.linalg.norm(np.diff(positions, axis=0), axis=1).cumsum())
    return positions[np.unique(np.searchsorted(along, np.linspace(0, along[-1], MOST_PATH_POINTS)))]
