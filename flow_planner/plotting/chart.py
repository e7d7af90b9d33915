"""The chart that paths are drawn on: flow, obstacles and goal, in two or three dimensions."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps, patches
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from flow_planner.errors import InputError
from flow_planner.files import replacing
from flow_planner.geometry.lattice import counts_for, lattice_points
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.scenario import Scenario
from flow_planner.plotting.units import length_unit

LAND, GOAL = "#4a4a45", "#0b8a3e"
WATER = ListedColormap(colormaps["Blues"](np.linspace(0.0, 0.45, 128)))


class Chart:
    """Draws a scenario on `axes`, with the flow as it is at `time`. Its methods take metres."""

    def __init__(self, axes: Any, scenario: Scenario, time: float = 0.0, *, key: bool = True) -> None:
        self.axes, self._scenario = axes, scenario
        domain = scenario.domain
        self._unit = length_unit(float(domain.size.max()))
        names = ("east", "north", "up") if scenario.origin else "xyz"
        for axis, name, low, high in zip("xyz", names, domain.lower, domain.upper, strict=False):
            axes.set(**{f"{axis}label": f"{name} ({self._unit.name})", f"{axis}lim": self.scaled([low, high])})
        if scenario.dims == 2:
            self._draw_plan(time, key)
        else:
            self._draw_volume(time)
        self.mark(scenario.goal.position, "*", GOAL, "goal", size=14)

    def scaled(self, metres: Any) -> Array:
        """Return lengths in the chart's unit."""
        return np.asarray(metres) / self._unit.size

    def path(self, positions: Array, **style: Any) -> None:
        """Draw a line through positions."""
        self.axes.plot(*self.scaled(positions).T, **style)

    def mark(self, position: Any, marker: str, colour: Any, label: str | None = None, size: float = 8) -> None:
        """Draw a marker at a position."""
        style = {"markeredgecolor": "white", "markersize": size, "linestyle": "none", "zorder": 10}
        self.path(np.array([position]), marker=marker, color=colour, label=label, **style)

    def _points(self, across: int) -> tuple[Array, tuple[int, ...]]:
        domain = self._scenario.domain
        counts = counts_for(domain, float(domain.size.max()) / across)
        return lattice_points(domain, counts), counts[::-1]

    def _arrows(self, across: int, time: float) -> tuple[Array, Array]:
        """Return arrows' feet and extents, the longest about as long as they are apart."""
        points = self._points(across)[0]
        points = points[(self._scenario.domain.room(points) > 0) & ~self._scenario.blocked(points)]
        flow = self._scenario.flow_at(points, time)
        speed = np.linalg.norm(flow, axis=1)
        shown = speed > 0.01 * speed.max(initial=0)
        scale = 1.1 * self._scenario.domain.size.max() / across / (speed.max(initial=0) or 1)
        return self.scaled(points[shown]), self.scaled(flow[shown] * scale)

    def _draw_plan(self, time: float, key: bool) -> None:
        scenario, axes = self._scenario, self.axes
        extent = self.scaled([*scenario.domain.x, *scenario.domain.y])
        feet, arrows = self._arrows(28 if key else 18, time)
        if len(feet):
            points, shape = self._points(300)
            speed = np.linalg.norm(scenario.flow_at(points, time), axis=1).reshape(shape)
            image = axes.imshow(speed, origin="lower", extent=extent, cmap=WATER, vmin=0, interpolation="bilinear")
            axes.quiver(
                *feet.T, *arrows.T, color="#35628f", angles="xy", scale_units="xy", scale=1, width=0.0028, pivot="mid"
            )
            if key:
                when = f" at {time:g} s" if scenario.period else ""
                axes.figure.colorbar(image, cax=axes.inset_axes((1.02, 0, 0.03, 1)), label=f"flow speed{when} (m/s)")
        self._draw_obstacles()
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
        points, shape = self._points(1000)
        land = np.ma.masked_equal(scenario.blocked(points).reshape(shape), False)
        extent = self.scaled([*scenario.domain.x, *scenario.domain.y])
        self.axes.imshow(land, origin="lower", extent=extent, cmap=ListedColormap([LAND]), zorder=2)
        for obstacle in scenario.obstacles:
            walls = obstacle.surfaces()[:, :4].reshape(-1, 2, 2)
            self.path(np.insert(walls, 2, np.nan, axis=1).reshape(-1, 2), color=LAND, linewidth=0.6, zorder=2)

    def _draw_volume(self, time: float) -> None:
        scenario, axes = self._scenario, self.axes
        size = scenario.domain.size
        axes.locator_params(nbins=4)
        axes.set_box_aspect(np.maximum(size / size.max(), 0.35), zoom=0.9)
        feet, arrows = self._arrows(7, time)
        if len(feet):
            axes.quiver(*feet.T, *arrows.T, color="#35628f", linewidth=0.6, alpha=0.5)
        points = lattice_points(scenario.domain, (48, 48, 48))
        solid = scenario.blocked(points).reshape(48, 48, 48)
        skin = solid & ~np.all([np.roll(solid, shift, axis) for axis in range(3) for shift in (-1, 1)], axis=0)
        axes.scatter(*self.scaled(points[skin.ravel()]).T, color=LAND, s=6, alpha=0.25, linewidths=0)


def save(figure: Figure, path: str | Path) -> None:
    """Write a figure in the format that the path's ending names, replacing an existing file only when complete."""
    target, formats = checks.file_path(path), ("png", "svg", "pdf", "jpg", "jpeg")
    if (ending := target.suffix[1:].lower()) not in formats:
        raise InputError(f"{path}: a picture's name must end in one of {', '.join(formats)}")
    try:
        with replacing(target) as scratch:
            figure.savefig(scratch, format=ending, dpi=110, bbox_inches="tight")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
