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

MAP_CELLS = 600  # Along the longer side.
MOST_PATH_POINTS = 150


def occupancy_grid(scenario: Scenario, header: Header) -> OccupancyGrid:
    """Return the obstacles as a map. In 3-D it is the slice at the goal's height."""
    domain = scenario.domain
    cell = float(domain.size[:2].max()) / MAP_CELLS
    width, height = np.ceil(domain.size[:2] / cell - 1e-6).astype(int).clip(1).tolist()
    corner = np.concatenate([domain.lower[:2], scenario.goal.position[2:]])
    row = np.tile(corner, (width, 1))
    row[:, 0] += cell * (np.arange(width) + 0.5)
    data = array.array("b")
    for index in range(height):  # A row at a time, so that no single call keeps the command loop waiting.
        row[:, 1] = corner[1] + cell * (index + 0.5)
        data.frombytes((100 * scenario.blocked(row)).astype(np.int8).tobytes())
    origin = messages.level_pose(corner)
    info = MapMetaData(map_load_time=header.stamp, resolution=cell, width=width, height=height, origin=origin)
    return OccupancyGrid(header=header, info=info, data=data)


def path(route: Route | None, header: Header) -> Path:
    """Return a route with each pose facing along it; an empty path if there is none."""
    if route is None:
        return Path(header=header)
    positions = thinned(route.positions)
    steps = np.gradient(positions, axis=0) if len(positions) > 1 else np.zeros_like(positions)
    poses = map(messages.level_pose, positions, np.arctan2(steps[:, 1], steps[:, 0]))
    return Path(header=header, poses=[PoseStamped(header=header, pose=pose) for pose in poses])


def thinned(positions: Array) -> Array:
    """Return few enough of a route's positions to draw quickly, evenly along its length and with both ends."""
    if len(positions) <= MOST_PATH_POINTS:
        return positions
    along = np.append(0.0, np.linalg.norm(np.diff(positions, axis=0), axis=1).cumsum())
    return positions[np.unique(np.searchsorted(along, np.linspace(0, along[-1], MOST_PATH_POINTS)))]
