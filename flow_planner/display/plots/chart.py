"""The chart that paths are drawn on: flow, obstacles and goal, in two or three dimensions."""

from typing import Any

import numpy as np
from matplotlib import colormaps, patches, patheffects
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize, to_rgba_array
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

from flow_planner.display.plots.graticule import draw_graticule
from flow_planner.display.scene import solids
from flow_planner.display.scene.areas import FILL_OPACITY, area_groups
from flow_planner.display.scene.closed_water import (
    CLOSED_COLOUR,
    CLOSED_LABEL,
    CLOSED_OPACITY,
    OPEN_LABEL,
    OPEN_OPACITY,
    closed_water,
)
from flow_planner.display.scene.home_range import STOP_COLOUR
from flow_planner.model.checks import Array
from flow_planner.model.domain import Domain
from flow_planner.model.obstacles import KINDS, segments
from flow_planner.model.scenario import Scenario
from flow_planner.numerics.grid.lattice import counts_for, lattice_points

LAND, GOAL, ARROW = "#4a4a45", "#0b8a3e", "#35628f"
# The fill and the outline of each kind of obstacle.
HAZARDS = {
    "land": (LAND, LAND),
    "closed": ("#b678c9", "#7d3594"),
    "shoal": ("#c5d3ae", "#7d9163"),
    "unknown": ("#bdbdbd", "#8c8c8c"),
}
# Hazards are drawn over the routes. Only symbols, which they show through, and their own outlines are over them.
HAZARD_ORDER, SYMBOL_ORDER, OUTLINE_ORDER = 9, 10, 12
SYMBOL_OPACITY = 0.7
NO_ROUTE_COLOUR = (0.85, 0.3, 0.25, 0.3)
NO_ROUTE_BESIDE_CLOSURES = (0.3, 0.3, 0.3, 0.3)  # Closed water is red too.
HALO = [patheffects.withStroke(linewidth=2.5, foreground="white")]  # Keeps text legible over lines.
SLACK = 0.3  # of the flow at its strongest
WATER = ListedColormap(colormaps["Blues"](np.linspace(0.0, 0.45, 128)))


def projection_for(scenario: Scenario) -> str | None:
    """Return the projection of the axes that a chart needs."""
    return "3d" if scenario.dims == 3 else None


def chart_size(scenario: Scenario) -> tuple[float, float]:
    """Return the aspect of a figure's main chart, and the inches that it needs across with its colour bar."""
    aspect = float(np.clip(scenario.domain.size[0] / scenario.domain.size[1], 0.7, 1.7))
    return aspect, 5.2 * aspect + 1.2


def points_across(domain: Domain, across: int) -> tuple[Array, tuple[int, ...]]:
    """Return a lattice with this many cells along the longest side, and its shape as an image."""
    counts = counts_for(domain, float(domain.size.max()) / across)
    return lattice_points(domain, counts), counts[::-1]


def arrow_lines(tails: Array, shafts: Array, domain: Domain) -> Array:
    """Return a shaft and two barbs for each arrow in a volume, indexed [line, end, axis].

    The barbs are spread level. Spread upright, they would be stretched with a thin volume's height and hide the shaft.
    """
    drawn = shafts / domain.size
    across = np.cross(drawn, [0, 0, 1.0])
    across[~across.any(axis=1)] = [1.0, 0, 0]
    across *= np.linalg.norm(drawn, axis=1, keepdims=True) / np.linalg.norm(across, axis=1, keepdims=True)
    tips = tails + shafts
    starts = [tails, *(tips - 0.3 * shafts + side * across * domain.size for side in (-0.1, 0.1))]
    return np.concatenate([np.stack([start, tips], axis=1) for start in starts])


class Chart:
    """Draws a scenario on `axes`, with the flow as it is at `time`. Its methods take metres."""

    def __init__(
        self, axes: Any, scenario: Scenario, time: float = 0.0, *, key: bool = True, peak: float | None = None
    ) -> None:
        """Colours and arrows are scaled to the speed `peak`; by default, the highest that the flow ever has."""
        self.axes = axes
        self._scenario = scenario
        self._key = key
        domain = scenario.domain
        self._unit = scenario.units.for_length(float(domain.size.max()))
        self._extent = self.scaled([*domain.x, *domain.y])
        self._across = 7 if scenario.dims == 3 else 28 if key else 18
        self._arrow_tails = points_across(domain, self._across)[0]
        self._arrow_tails = self._arrow_tails[
            (domain.room(self._arrow_tails) > 0) & ~scenario.blocked(self._arrow_tails)
        ]
        if peak is None:
            peak = scenario.peak_flow(points_across(domain, 100 if scenario.dims == 2 else 14)[0])
        self.peak = peak
        self._flow: list[Any] = []
        names = ("east", "north", "up") if scenario.origin else "xyz"
        for axis, name, low, high in zip("xyz", names, domain.lower, domain.upper, strict=False):
            axes.set(**{f"{axis}label": f"{name} ({self._unit.name})", f"{axis}lim": self.scaled([low, high])})
        self.show_flow(time)
        if scenario.dims == 2:
            self._draw_plan()
        else:
            self._draw_volume()
        self._draw_areas()
        if key and scenario.schedule:
            self.key_entry(CLOSED_LABEL, marker="s", color=(*CLOSED_COLOUR, CLOSED_OPACITY))
        if key and scenario.schedule and scenario.dims == 2:
            self.key_entry(OPEN_LABEL, marker="s", color=(*CLOSED_COLOUR, OPEN_OPACITY))
        for stop in scenario.stops:
            self.mark(stop.position, "o", STOP_COLOUR, size=8 if key else 4)
        self.mark(scenario.goal.position, "*", GOAL, "goal", size=14)

    def show_flow(self, time: float) -> None:
        """Draw the flow and the closed water as they are at a time, in place of what was drawn."""
        while self._flow:
            self._flow.pop().remove()
        if self._scenario.schedule:
            self._flow.append(self._closed_water(time))
        if not self.peak:
            return
        scenario, axes = self._scenario, self.axes
        self._flow += self._arrows(time, ARROW)
        if scenario.dims == 3:
            return
        points, shape = points_across(scenario.domain, 300)
        speed = np.linalg.norm(scenario.flow_at(points, time), axis=1).reshape(shape)
        style = {"origin": "lower", "extent": self._extent, "interpolation": "bilinear", "aspect": axes.get_aspect()}
        self._flow.append(axes.imshow(speed, cmap=WATER, vmin=0, vmax=self.peak, **style))

    def show_tide_if_slack(self, time: float) -> None:
        """If the flow is slack at a time, add it in grey as it is at its strongest."""
        scenario = self._scenario
        times = np.append(scenario.sample_times(24), time)
        speeds = [np.linalg.norm(scenario.flow_at(self._arrow_tails, each), axis=1).sum() for each in times]
        if speeds[-1] < SLACK * max(speeds):
            strongest = float(times[np.argmax(speeds)])
            self._arrows(strongest, "0.6")
            self.key_entry(
                f"flow at its strongest, {scenario.show_time(strongest)}", marker=r"$\rightarrow$", color="0.6"
            )

    def shade(self, points: Array, has_no_route: Any) -> None:
        """Shade the water that has no route, given at points indexed [y, x, axis]."""
        if has_no_route.any():
            x, y = self.scaled(points).transpose(2, 0, 1)
            colour = NO_ROUTE_BESIDE_CLOSURES if self._scenario.schedule else NO_ROUTE_COLOUR
            self.axes.contourf(x, y, has_no_route.astype(float), [0.5, 1.5], colors=[colour], zorder=1.5)
            self.key_entry("no route", marker="s", color=colour)

    def key_entry(self, label: str, **style: Any) -> None:
        """Add something to the legend alone."""
        self.path(np.empty((0, self._scenario.dims)), linestyle="none", markersize=11, label=label, **style)

    def add_legend(self) -> None:
        """Put the legend under the axis and its label, however wide the chart."""
        columns = 3 if len(self.axes.get_legend_handles_labels()[0]) > 4 else 4
        self.axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=3.8, ncols=columns, frameon=False)

    def _closed_water(self, time: float) -> Any:
        water = closed_water(self._scenario, self._scenario.dims == 2)
        now, at_times = water.at(time)
        if self._scenario.dims == 3:
            style = {"color": CLOSED_COLOUR, "alpha": CLOSED_OPACITY / 3, "marker": "s", "linestyle": "none"}
            return self.path(water.centres[now.ravel()], **style)
        colours = np.array([(*CLOSED_COLOUR, opacity) for opacity in (0, OPEN_OPACITY, CLOSED_OPACITY)])
        fill = colours[2 * now + at_times]
        style = {"origin": "lower", "extent": self._extent, "aspect": self.axes.get_aspect(), "zorder": 1.6}
        return self.axes.imshow(fill.transpose(1, 0, 2), interpolation="nearest", **style)

    def _arrows(self, time: float, colour: str) -> list[Any]:
        flow = self._scenario.flow_at(self._arrow_tails, time)
        shown = np.linalg.norm(flow, axis=1) > 0.03 * self.peak
        if not shown.any():
            return []
        scale = 1.1 * self._scenario.domain.size.max() / self._across / self.peak
        arrows = *self.scaled(self._arrow_tails[shown]).T, *self.scaled(flow[shown] * scale).T
        if self._scenario.dims == 3:
            lines = self.scaled(arrow_lines(self._arrow_tails[shown], flow[shown] * scale, self._scenario.domain))
            drawn = Line3DCollection(lines, colors=colour, linewidth=0.6, alpha=0.5, zorder=3)
            self.axes.add_collection(drawn)
            return [drawn]
        style = {"angles": "xy", "scale_units": "xy", "scale": 1, "width": 0.0028, "pivot": "mid"}
        return [self.axes.quiver(*arrows, color=colour, **style)]

    def scaled(self, metres: Any) -> Array:
        """Return lengths in the chart's unit."""
        return np.asarray(metres) / self._unit.size

    def path(self, positions: Array, **style: Any) -> Any:
        """Draw a line through positions, and return it."""
        return self.axes.plot(*self.scaled(positions).T, **style)[0]

    def draw_segments(self, ends: Array, **style: Any) -> None:
        """Draw separate segments, indexed [segment, end, axis], as one line with gaps."""
        self.path(np.insert(ends, 2, np.nan, axis=1).reshape(-1, self._scenario.dims), **style)

    def mark(self, position: Any, marker: str, colour: Any, label: str | None = None, size: float = 8) -> Any:
        """Draw a marker at a position, and return it."""
        style = {"alpha": SYMBOL_OPACITY, "markersize": size, "linestyle": "none", "zorder": SYMBOL_ORDER}
        return self.path(np.array([position]), marker=marker, color=colour, label=label, **style)

    def _draw_plan(self) -> None:
        scenario, axes = self._scenario, self.axes
        if self._key and self.peak:
            unit = scenario.units.for_speed()
            colours = ScalarMappable(Normalize(0, self.peak / unit.size), WATER)
            axes.figure.colorbar(colours, cax=axes.inset_axes((1.02, 0, 0.03, 1)), label=f"flow speed ({unit.name})")
        self._draw_obstacles()
        if self._key and scenario.origin:
            draw_graticule(axes, scenario.origin, scenario.domain, self._unit)
        goal = scenario.goal
        axes.add_patch(
            patches.Circle(
                tuple(self.scaled(goal.position)), goal.radius / self._unit.size, color=GOAL, alpha=0.4, zorder=4
            )
        )
        size = scenario.domain.size
        axes.set_aspect("equal" if size.max() < 12 * size.min() else "auto")  # A canal to scale would be a line.

    def _draw_obstacles(self) -> None:
        """Fill the obstacles, and outline them too, so that a wall thinner than a pixel shows."""
        scenario = self._scenario
        points, shape = points_across(scenario.domain, 1000 if self._key else 400)
        kinds = scenario.kinds_at(points).reshape(shape)
        colours = to_rgba_array(["none", *(HAZARDS[kind][0] for kind in KINDS)])
        self.axes.imshow(colours[kinds], origin="lower", extent=self._extent, zorder=HAZARD_ORDER)
        for obstacle in scenario.obstacles:
            for part in (obstacle, *(part for part in getattr(obstacle, "parts", ()) if part.kind == "land")):
                width = 0.6 if part is obstacle else 0.4
                self.draw_segments(segments(part), color=HAZARDS[part.kind][1], linewidth=width, zorder=OUTLINE_ORDER)
        if self._key and len(present := np.setdiff1d(kinds, 0)):
            for kind in (KINDS[code - 1] for code in present):
                self.key_entry(kind, marker="s", color=HAZARDS[kind][0])

    def _draw_areas(self) -> None:
        scenario = self._scenario
        for group in area_groups(scenario):
            self.draw_segments(group.outlines(scenario), color=group.colour, linewidth=0.9, zorder=3.5)
            if scenario.dims == 2:
                points, shape = points_across(scenario.domain, 400)
                # Stripes, since a tint over blue water looks like a shoal.
                is_stripe = group.covers(points).reshape(shape) & (np.indices(shape).sum(axis=0) % 8 < 2)
                fill = np.array([(0, 0, 0, 0), (*group.colour, 3 * FILL_OPACITY)])[is_stripe * 1]
                self.axes.imshow(fill, origin="lower", extent=self._extent, aspect=self.axes.get_aspect(), zorder=1.2)
            if self._key:
                self.key_entry(
                    group.label, marker="s", color=(*group.colour, 2 * FILL_OPACITY), markeredgecolor=group.colour
                )

    def _draw_arrow_planes(self) -> None:
        """Tint the level planes that the arrows start in. Without them, one that points away seems to rise."""
        scenario = self._scenario
        (west, east), (south, north) = scenario.domain.x, scenario.domain.y
        corners = (west, south), (east, south), (east, north), (west, north)
        planes = [[(x, y, z) for x, y in corners] for z in np.unique(self._arrow_tails[:, 2])]
        style = {"facecolors": to_rgba_array(ARROW, 0.12 / len(planes)), "edgecolors": to_rgba_array(ARROW, 0.35)}
        self.axes.add_collection3d(Poly3DCollection(self.scaled(planes), linewidths=0.5, zorder=0.5, **style))
        if self._key and not any(
            scenario.flow_at(self._arrow_tails, time)[:, 2].any() for time in scenario.sample_times(24)
        ):
            self.key_entry("level flow", marker=r"$\rightarrow$", color=ARROW)

    def _draw_volume(self) -> None:
        scenario, axes = self._scenario, self.axes
        size = scenario.domain.size
        axes.locator_params(nbins=4)
        axes.set_box_aspect(np.maximum(size / size.max(), 0.35), zoom=0.9)
        axes.computed_zorder = False  # Or a solid would hide the whole of a route that passes behind any of it.
        if self.peak and len(self._arrow_tails):
            self._draw_arrow_planes()
        quads, light = solids.faces(scenario)
        if len(quads):
            shades = np.outer(0.2 + 0.6 * light, [1, 1, 0.95])
            axes.add_collection3d(
                Poly3DCollection(self.scaled(quads), facecolors=shades, edgecolors=shades, linewidths=0.3)
            )
