"""RViz's markers for a mission: its numbered stops, home, and the line beyond which there is no getting home."""

from typing import Any

import numpy as np
from visualization_msgs.msg import Marker

from flow_planner.display.scene import captions, shapes
from flow_planner.display.scene.home_range import RANGE_COLOUR, STOP_COLOUR, HomeRange
from flow_planner.display.scene.labels import LabelPlacer
from flow_planner.display.scene.view_layout import GOAL_LAYER, PATH_LAYER, VESSEL_LAYER
from flow_planner.onboard.pose import in_3d
from flow_planner.onboard.status import View
from flow_planner.policy.policy_set import PolicySet
from flow_planner.ros.marker_factory import GREY, LETTER, TEXT, MarkerFactory

STOP_WIDTH, HOME_WIDTH, RANGE_WIDTH = 1.8, 3.5, 0.45  # In units.
LABEL_GAP = 1.5, 0.6  # Across and up, from a place to its label.
LONGEST_NAME = 16


class MissionMarkers:
    """Draws them for a view. It keeps the lattice on which the line is found, and the sides that `labels` are on."""

    def __init__(self) -> None:
        self.labels = LabelPlacer()
        self._home: PolicySet | None = None
        self._range: HomeRange | None = None

    def at(self, factory: MarkerFactory, view: View) -> list[Marker]:
        """Return the markers; none for a single goal with no home."""
        markers = []
        for number, name, position, is_done in view.stops:
            colour = GREY if is_done else (*STOP_COLOUR, 1.0)
            label = captions.wrapped(f"{number} {name}" if name != str(number) else name, LONGEST_NAME, 1)
            markers += _symbol(factory, "stops", number, np.array(position), STOP_WIDTH, colour)
            markers.append(self._label(factory, "stop numbers", number, label, np.array(position), colour))
        if view.home is not None:
            home = view.home.scenario.goal.position
            markers += _symbol(factory, "home", 0, home, HOME_WIDTH, (*RANGE_COLOUR, 1.0))
            markers.append(self._label(factory, "home", 1, "home", home, (*RANGE_COLOUR, 1.0)))
        return markers + self._no_return(factory, view)

    def _label(self, factory: MarkerFactory, name: str, index: int, words: str, position: Any, colour: Any) -> Marker:
        half_size = np.array([LETTER * len(words), 1.0]) * TEXT / 2 * factory.layout.text_unit
        offset = half_size + np.array(LABEL_GAP) * factory.layout.text_unit
        if factory.layout.is_flat:
            offset = self.labels.offset((name, index), position, offset, half_size)
        return factory.text(
            name, index, words, factory.layout.lifted(position, VESSEL_LAYER) + in_3d(offset), TEXT, colour
        )

    def _no_return(self, factory: MarkerFactory, view: View) -> list[Marker]:
        if view.home is None or view.home_energy is None:
            return []
        if view.home is not self._home or self._range is None:
            self._home, self._range = view.home, HomeRange(view.home)
        lines, colour = self._range.line(view.home_energy, view.time), (*RANGE_COLOUR, 1.0)
        if not len(lines):
            return []
        if not factory.layout.is_flat:
            return [factory.lines("no return", 0, Marker.LINE_LIST, lines.reshape(-1, 3), RANGE_WIDTH, colour)]
        lines = lines[(lines[:, 0] != lines[:, 1]).any(axis=1)]
        return factory.triangles(
            "no return", 0, factory.segments(factory.layout.lifted(lines, PATH_LAYER), RANGE_WIDTH), colour
        )


def _symbol(factory: MarkerFactory, name: str, index: int, position: Any, width: float, colour: Any) -> list[Marker]:
    width *= factory.layout.unit
    if factory.layout.is_flat:
        return factory.stamp(name, index, shapes.DISC, position, GOAL_LAYER, (width, 0), colour)
    return [factory.marker(name, index, Marker.SPHERE, [width] * 3, colour, position)]
