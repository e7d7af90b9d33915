"""RViz's markers for a mission: its numbered stops, home, and the line beyond which there is no getting home."""

from typing import Any

import numpy as np
from visualization_msgs.msg import Marker

from flow_planner.display.scene import captions, shapes
from flow_planner.display.scene.home_range import RANGE_COLOUR, STOP_COLOUR, HomeRange
from flow_planner.onboard.pose import in_3d
from flow_planner.onboard.status import View
from flow_planner.policy.policy_set import PolicySet
from flow_planner.ros.pen import GOAL_LAYER, GREY, LETTER, PATH_LAYER, TEXT, VESSEL_LAYER, Pen

STOP_WIDTH, HOME_WIDTH, RANGE_WIDTH = 1.8, 3.5, 0.45  # In units.
LONGEST_NAME = 16


class MissionMarkers:
    """Draws them for a view. It keeps the lattice on which the line is found."""

    def __init__(self) -> None:
        self._home: PolicySet | None = None
        self._range: HomeRange | None = None

    def at(self, pen: Pen, view: View) -> list[Marker]:
        """Return the markers; none for a single goal with no home."""
        markers = []
        for number, name, position, is_done in view.stops:
            colour = GREY if is_done else (*STOP_COLOUR, 1.0)
            label = captions.wrapped(f"{number} {name}" if name != str(number) else name, LONGEST_NAME, 1)
            markers += _symbol(pen, "stops", number, np.array(position), STOP_WIDTH, colour)
            markers.append(_label(pen, "stop numbers", number, label, np.array(position), colour))
        if view.home is not None:
            home = view.home.scenario.goal.position
            markers += _symbol(pen, "home", 0, home, HOME_WIDTH, (*RANGE_COLOUR, 1.0))
            markers.append(_label(pen, "home", 1, "home", home, (*RANGE_COLOUR, 1.0)))
        return markers + self._no_return(pen, view)

    def _no_return(self, pen: Pen, view: View) -> list[Marker]:
        if view.home is None or view.home_energy is None:
            return []
        if view.home is not self._home or self._range is None:
            self._home, self._range = view.home, HomeRange(view.home)
        lines, colour = self._range.line(view.home_energy, view.time), (*RANGE_COLOUR, 1.0)
        if not len(lines):
            return []
        if not pen.stage.is_flat:
            return [pen.lines("no return", 0, Marker.LINE_LIST, lines.reshape(-1, 3), RANGE_WIDTH, colour)]
        lines = lines[(lines[:, 0] != lines[:, 1]).any(axis=1)]
        return pen.triangles("no return", 0, pen.segments(pen.stage.lifted(lines, PATH_LAYER), RANGE_WIDTH), colour)


def _symbol(pen: Pen, name: str, index: int, position: Any, width: float, colour: Any) -> list[Marker]:
    width *= pen.stage.unit
    if pen.stage.is_flat:
        return pen.stamp(name, index, shapes.DISC, position, GOAL_LAYER, (width, 0), colour)
    return [pen.marker(name, index, Marker.SPHERE, [width] * 3, colour, position)]


def _label(pen: Pen, name: str, index: int, words: str, position: Any, colour: Any) -> Marker:
    beside = in_3d(np.array([1.5 + LETTER * TEXT * len(words) / 2, 2.0]) * pen.stage.text_unit)
    return pen.text(name, index, words, pen.stage.lifted(position, VESSEL_LAYER) + beside, TEXT, colour)
