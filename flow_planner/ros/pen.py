"""Making single markers that show at any scale."""

from typing import Any

import numpy as np
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker

from flow_planner.display.scene import shapes
from flow_planner.display.scene.stage import Stage
from flow_planner.model.checks import Array
from flow_planner.ros import messages

WHITE, INK, GREY = (1.0, 1.0, 1.0, 1.0), (0.08, 0.08, 0.1, 1.0), (0.45, 0.45, 0.45, 1.0)
GREEN, RED = (0.05, 0.6, 0.2, 1.0), (0.8, 0.05, 0.05, 1.0)
# A track is drawn to within this share of its width, or of a unit if that is less.
FIDELITY = 0.05


class Pen:
    """Draws on a stage. Widths and heights are in its units, and positions in metres."""

    def __init__(self, stage: Stage, header: Header) -> None:
        self.stage, self._header = stage, header

    def clear(self) -> Marker:
        """Return the marker that deletes all before it. With a namespace, it would clear only that one."""
        return Marker(header=self._header, action=Marker.DELETEALL)

    def marker(self, name: str, index: int, kind: int, scale: Any, colour: Any, place: Any = (0, 0)) -> Marker:
        """Return a marker of any kind, with a scale in metres."""
        pose, size = messages.level_pose(place), messages.vector(scale)
        return Marker(header=self._header, ns=name, id=index, type=kind, pose=pose, scale=size, color=_colour(colour))

    def triangles(self, name: str, index: int, corners: Array, colours: Any) -> list[Marker]:
        """Return triangles of one colour, or of one for each of some equal groups; nothing if there are none."""
        if not len(corners):
            return []
        colours = np.atleast_2d(colours)
        marker = self.marker(name, index, Marker.TRIANGLE_LIST, (1, 1, 1), colours[0] if len(colours) == 1 else WHITE)
        marker.points = messages.points(corners.reshape(-1, 3))
        # Colours of their own also keep RViz from lighting them.
        marker.colors = [colour for colour in map(_colour, colours) for _ in range(3 * len(corners) // len(colours))]
        return [marker]

    def lines(self, name: str, index: int, kind: int, ends: Array, width: float, colour: Any) -> Marker:
        """Return a LINE_STRIP or a LINE_LIST. They suit only a view in perspective."""
        marker = self.marker(name, index, kind, [width * self.stage.unit, 0.0], colour)
        marker.points = messages.points(ends)
        return marker

    def track(self, name: str, index: int, positions: Array, layer: int, width: float, colour: Any) -> list[Marker]:
        """Return a line through positions; nothing if it has no length."""
        unit = self.stage.unit
        points = shapes.simplified(self.stage.lifted(positions, layer), FIDELITY * min(width, 1.0) * unit)
        if self.stage.is_flat:
            return self.triangles(name, index, shapes.ribbon(points, width * unit), colour)
        return [self.lines(name, index, Marker.LINE_STRIP, points, width, colour)] if len(points) > 1 else []

    def stamp(
        self, name: str, index: int, outline: Array, place: Any, layer: int, span: Any, colour: Any
    ) -> list[Marker]:
        """Return a flat outline, whose x axis is laid along `span`, in metres."""
        return self.triangles(name, index, shapes.stamped(outline, self.stage.lifted(place, layer), span), colour)

    def text(self, name: str, index: int, words: str, point: Array, height: float, colour: Any = INK) -> Marker:
        """Return words centred on a point."""
        # For text, scale.x is the width of a space and scale.z the height of a line.
        scale = height * self.stage.text_unit * np.array([0.3, 1.0, 1.0])
        marker = self.marker(name, index, Marker.TEXT_VIEW_FACING, scale, colour, point)
        marker.text = words
        return marker


def _colour(rgba: Any) -> ColorRGBA:
    red, green, blue, alpha = map(float, rgba)
    return ColorRGBA(r=red, g=green, b=blue, a=alpha)
