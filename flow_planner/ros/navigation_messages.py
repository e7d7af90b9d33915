"""The scenario as a map, and a route as a path."""

import array
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import MapMetaData, OccupancyGrid, Path
from std_msgs.msg import Header

from flow_planner.display.scene.view_layout import ViewLayout
from flow_planner.model.checks import Array
from flow_planner.model.obstacles import KINDS
from flow_planner.model.scenario import Scenario
from flow_planner.policy.policy import Route
from flow_planner.ros import messages

MAX_PATH_POINTS = 150
# RViz's costmap colours make these clear, magenta, cyan and grey.
WATERS = {"land": 0, "closed": 100, "shoal": 99, "unknown": -1}


def occupancy_grids(
    scenario: Scenario, kinds: Any, cell: float, layout: ViewLayout, header: Header
) -> tuple[OccupancyGrid, OccupancyGrid]:
    """Return all obstacles of `occupancy` as a map, and those that are not land as another."""
    corner = np.concatenate([scenario.domain.lower[:2], scenario.goal.position[2:]])

    def grid(cells: Any) -> OccupancyGrid:
        (height, width), origin = cells.shape, messages.level_pose(layout.lifted(corner, 0))
        info = MapMetaData(map_load_time=header.stamp, resolution=cell, width=width, height=height, origin=origin)
        return OccupancyGrid(header=header, info=info, data=array.array("b", cells.astype(np.int8).tobytes()))

    waters = np.array([0, *(WATERS[kind] for kind in KINDS)], np.int8)[kinds]
    return grid(np.where(kinds, np.int8(100), np.int8(0))), grid(waters if waters.any() else waters[:1, :1])


def path(route: Route | None, header: Header, *, is_thinned: bool = True) -> Path:
    """Return a route with each pose facing along it; an empty path if there is none."""
    if route is None:
        return Path(header=header)
    positions = _thinned(route.positions) if is_thinned else route.positions
    steps = np.gradient(positions, axis=0) if len(positions) > 1 else np.zeros_like(positions)
    poses = map(messages.level_pose, positions, np.arctan2(steps[:, 1], steps[:, 0]))
    return Path(header=header, poses=[PoseStamped(header=header, pose=pose) for pose in poses])


def _thinned(positions: Array) -> Array:
    """Return few enough of a route's positions to draw quickly, evenly along its length and with both ends."""
    if len(positions) <= MAX_PATH_POINTS:
        return positions
    along = np.append(0.0, np.linalg.norm(np.diff(positions, axis=0), axis=1).cumsum())
    return positions[np.unique(np.searchsorted(along, np.linspace(0, along[-1], MAX_PATH_POINTS)))]
