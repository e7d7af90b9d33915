"""Longitude and latitude on a chart of the local frame."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from flow_planner.model.domain import Domain
from flow_planner.model.frame import Origin
from flow_planner.model.shown_units import Unit
from flow_planner.numerics.grid.lattice import even_axes

LINES = 6  # A narrow chart has room to name fewer meridians.


def draw_graticule(axes: Any, origin: Origin, domain: Domain, unit: Unit) -> None:
    """Draw meridians and parallels, and name them where they cross the edges. The scale of lengths moves to the top.

    Round a pole they cross no edge in order, and the chart keeps its lengths.
    """
    x, y = np.meshgrid(*even_axes(domain, (101, 101)))
    lon, lat = origin.to_lonlat(x, y)
    lon = origin.lon + (lon - origin.lon + 180) % 360 - 180
    if (np.diff(lon, axis=1) <= 0).any() or (np.diff(lat, axis=0) <= 0).any():
        return
    x, y = x / unit.size, y / unit.size
    sides = (axes.xaxis, "longitude", "WE", lon, lon[0], x[0]), (axes.yaxis, "latitude", "SN", lat, lat[:, 0], y[:, 0])
    for axis, name, letters, degrees, edge, places in sides:
        most = LINES if axis is axes.yaxis else int(np.clip(LINES * domain.size[0] / domain.size[1], 2, LINES))
        levels = MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(degrees.min(), degrees.max())
        axes.contour(x, y, degrees, levels, colors="0.55", linewidths=0.4, linestyles="dotted", zorder=3)
        crossing = levels[(levels >= edge[0]) & (levels <= edge[-1])]
        named = ((crossing + 180) % 360 - 180).round(9)
        labels = [f"{abs(value):.8g}°{letters[int(value > 0)] * (0 < abs(value) < 180)}" for value in named.tolist()]
        axis.set_ticks(np.interp(crossing, edge, places), labels)
        axis.set_label_text(name)
    axes.secondary_xaxis("top").set_xlabel(f"east ({unit.name})", fontsize=9)
