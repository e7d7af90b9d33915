"""The layout of RViz's view, and its camera's position. Every size is a multiple of `unit`."""

import itertools
import math
from typing import Any

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.domain import Domain
from flow_planner.onboard.pose import in_3d

VIEWPORT = np.array([1120, 790])  # Pixels left for the scene in the config's window.
FILL = 0.96
LEGEND_WIDTH, MIN_HEIGHT, CAPTION_HEIGHT, KEY_HEIGHT = 42, 56, 13, 7  # In units.
# RViz's view from above is from 500 m, and neither view reaches past 100 km.
CEILING, FAR = 300.0, 100_000.0
PITCH, YAW, FIELD_OF_VIEW = 0.6, 4.35, math.pi / 4
# A volume is shown from above if it is thinner than this share of its width.
THIN = 0.03
# Seen from above, each of these is drawn over those before it.
AREA_LAYER, FLOW_LAYER, PATH_LAYER, SELECTED_LAYER, TRAIL_LAYER, GOAL_LAYER, VESSEL_LAYER, TEXT_LAYER = range(1, 9)


class ViewLayout:
    """The domain, a legend to its right, and a caption above both and a key below, as the camera first sees them.

    Text lies in a plane that faces the camera. A place on it is given from the domain's middle, in units.
    """

    def __init__(self, domain: Domain) -> None:
        self._middle = in_3d(domain.lower + domain.size / 2)
        size = in_3d(domain.size)
        self.is_flat = bool(size[2] < THIN * size.max() or 5 * size.max() > FAR)
        self.unit = float(size[:2].max() if self.is_flat else size.max()) / 100
        self._top = float(self._middle[2] + size[2] / 2)
        # Depth is resolved to about a centimetre, so in a tank the layers are further apart than its scale would say.
        self._layer = float(np.clip(0.1 * self.unit, 0.02, 20.0)) if self.is_flat else 0.0
        self._axes = np.eye(3)
        half = size[:2] / 2
        if not self.is_flat:
            back = np.array([math.cos(YAW) * math.cos(PITCH), math.sin(YAW) * math.cos(PITCH), math.sin(PITCH)])
            right = np.array([-math.sin(YAW), math.cos(YAW), 0.0])
            self._axes = np.array([right, np.cross(back, right), back])
            corners = np.array(list(itertools.product((-0.5, 0.5), repeat=3))) * size @ self._axes.T
            for _ in range(8):  # Near corners loom, by an amount that depends on how far back that sends the camera.
                self._frame(half)
                half = np.abs(corners[:, :2] / (1 - corners[:, 2:] / self.distance)).max(axis=0)
        self._frame(half)

    def _frame(self, half: Array) -> None:
        # Text keeps its size on the screen, whatever the domain's shape.
        self.text_unit = float(max(half[0] / 62, half[1] / 50, 0.8 * self.unit))
        self.half = np.maximum(half / self.text_unit, [0, MIN_HEIGHT / 2])
        self.extent = (2 * self.half + [LEGEND_WIDTH, CAPTION_HEIGHT + KEY_HEIGHT]) * self.text_unit
        self.pixels_a_metre = float(FILL * (VIEWPORT / self.extent).min())
        self.distance = float(VIEWPORT[1] / self.pixels_a_metre / 2 / math.tan(FIELD_OF_VIEW / 2))

    @property
    def focus(self) -> Array:
        """The point in the middle of the view."""
        return self.text_position(LEGEND_WIDTH / 2, (CAPTION_HEIGHT - KEY_HEIGHT) / 2)

    def text_position(self, right: float, up: float) -> Array:
        """Return the point at which text has this place."""
        point = self._middle + self.text_unit * np.array([right, up]) @ self._axes[:2]
        return self.lifted([*point[:2], self._top], TEXT_LAYER) if self.is_flat else point

    def lifted(self, positions: Any, layer: int) -> Array:
        """Return positions in 3-D. Seen from above, they are raised by their layer, and kept below the camera."""
        points = in_3d(positions)
        if self.is_flat:
            points[..., 2] += layer * self._layer - max(self._top - CEILING, 0.0)
        return points
