"""Making single markers that show at any scale."""

from typing import Any

import numpy as np
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker

from flow_planner.display.scene import shapes
from flow_planner.display.scene.open_water import OpenWater
from flow_planner.display.scene.view_layout import ViewLayout
from flow_planner.model.checks import Array
from flow_planner.ros import messages

WHITE, INK, GREY = (1.0, 1.0, 1.0, 1.0), (0.08, 0.08, 0.1, 1.0), (0.45, 0.45, 0.45, 1.0)
GREEN, RED = (0.05, 0.6, 0.2, 1.0), (0.8, 0.05, 0.05, 1.0)
TEXT, SMALL_TEXT = 2.9, 2.4  # In units.
LETTER = 0.5  # The width of a letter, over its height.
# Symbols are far larger than what they stand for, so the map shows through them.
SYMBOL_OPACITY = 0.55
# Near a hazard, a line's half width is this share of its room, but its width is at least this many units.
ROOM_SHARE, HAIRLINE = 0.6, 0.08
# A track is drawn to within this share of its width, or of the thinnest route's if that is less.
FIDELITY = 0.05


class MarkerFactory:
    """Widths and heights are in the `layout`'s units, and positions in metres.

    Seen from above, lines narrow so as to stay in the open `water`.
    """

    def __init__(self, layout: ViewLayout, header: Header, water: OpenWater | None = None) -> None:
        self.layout = layout
        self._header = header
        self._water = water

    def room(self, points: Array, most: float) -> Array:
        """Return how far each point is from any hazard on the map, up to `most`."""
        return self._water.room(points, most) if self._water else np.full(len(points), most)

    def clear(self) -> Marker:
        """Return the marker that deletes all before it. With a namespace, it would clear only that one."""
        return Marker(header=self._header, action=Marker.DELETEALL)

    def erased(self, name: str, index: int) -> Marker:
        """Return the marker that deletes one other."""
        return Marker(header=self._header, ns=name, id=index, action=Marker.DELETE)

    def marker(self, name: str, index: int, kind: int, scale: Any, colour: Any, place: Any = (0, 0)) -> Marker:
        """Return a marker of any kind, with a scale in metres."""
        pose, size = messages.level_pose(place), messages.vector(scale)
        return Marker(header=self._header, ns=name, id=index, type=kind, pose=pose, scale=size, color=_colour(colour))

    def triangles(self, name: str, index: int, corners: Array, colours: Any) -> list[Marker]:
        """Return triangles of one colour, or of one for each of some equal groups; nothing if there are none."""
        if not len(corners):
            return []
        colours = np.atleast_2d(colours)
        # RViz multiplies the marker's opacity by its corners'.
        whole = (*colours[0, :3], 1.0) if len(colours) == 1 else WHITE
        marker = self.marker(name, index, Marker.TRIANGLE_LIST, (1, 1, 1), whole)
        marker.points = messages.points(corners.reshape(-1, 3))
        # Colours of their own also keep RViz from lighting them.
        marker.colors = [colour for colour in map(_colour, colours) for _ in range(3 * len(corners) // len(colours))]
        return [marker]

    def lines(self, name: str, index: int, kind: int, ends: Array, width: float, colour: Any) -> Marker:
        """Return a LINE_STRIP or a LINE_LIST. They suit only a view in perspective."""
        marker = self.marker(name, index, kind, [width * self.layout.unit, 0.0], colour)
        marker.points = messages.points(ends)
        return marker

    def track(self, name: str, index: int, positions: Array, layer: int, width: float, colour: Any) -> list[Marker]:
        """Return a line through positions; nothing if it has no length."""
        unit = self.layout.unit
        points = shapes.simplified(self.layout.lifted(positions, layer), FIDELITY * unit * min(width, 0.3))
        if len(points) < 2:
            return []
        if not self.layout.is_flat:
            return [self.lines(name, index, Marker.LINE_STRIP, points, width, colour)]
        points = np.vstack([self._divided_near_hazards(points[:-1], points[1:], width)[0], points[-1]])
        return self.triangles(name, index, shapes.ribbon(points, self._widths(points, width)), colour)

    def segments(self, lines: Array, width: float) -> Array:
        """Return the triangles of separate lines seen from above, which are indexed [line, end, axis]."""
        starts, ends = self._divided_near_hazards(lines[:, 0], lines[:, 1], width)
        return shapes.bands(starts, ends, *(self._widths(points, width)[:, None] / 2 for points in (starts, ends)))

    def swatch(self, name: str, index: int, stops: Array, height: float, colours: Array) -> list[Marker]:
        """Return a bar of a legend, with one of `colours` from each of its `stops` to the next."""
        half = height * self.layout.text_unit / 2
        if self.layout.is_flat:
            return self.triangles(name, index, shapes.bands(stops[:-1], stops[1:], half, half), colours)
        return [self.lines(name, index, Marker.LINE_STRIP, stops, 2 * half / self.layout.unit, colours[0])]

    def _widths(self, points: Array, width: float) -> Array:
        full = width * self.layout.unit
        return np.maximum(2 * ROOM_SHARE * self.room(points, full / 2 / ROOM_SHARE), HAIRLINE * self.layout.unit)

    def _divided_near_hazards(self, starts: Array, ends: Array, width: float) -> tuple[Array, Array]:
        """Halve lines until each is clear of hazards, or so short that the room at its ends speaks for it."""
        full = width * self.layout.unit
        while True:
            halves = np.hypot(*(ends - starts).T[:2]) / 2
            rooms = self.room((starts + ends) / 2, float(halves.max(initial=0)) + full)
            is_long = (rooms < halves + full / 2 / ROOM_SHARE) & (halves > np.maximum(rooms, full / 2) / 2)
            if not is_long.any():
                return starts, ends
            starts, ends = shapes.divided(starts, ends, 1 + is_long)

    def stamp(
        self, name: str, index: int, outline: Array, place: Any, layer: int, span: Any, colour: Any
    ) -> list[Marker]:
        """Return a flat outline, whose x axis is laid along `span`, in metres. The map shows through it."""
        corners = shapes.stamped(outline, self.layout.lifted(place, layer), span)
        return self.triangles(name, index, corners, (*colour[:3], SYMBOL_OPACITY))

    def text(self, name: str, index: int, words: str, point: Array, height: float, colour: Any = INK) -> Marker:
        """Return words centred on a point."""
        # For text, scale.x is the width of a space and scale.z the height of a line.
        scale = height * self.layout.text_unit * np.array([0.3, 1.0, 1.0])
        marker = self.marker(name, index, Marker.TEXT_VIEW_FACING, scale, colour, point)
        marker.text = words
        return marker


def _colour(rgba: Any) -> ColorRGBA:
    red, green, blue, alpha = map(float, rgba)
    return ColorRGBA(r=red, g=green, b=blue, a=alpha)
