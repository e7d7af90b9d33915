"""Places in messages. In a geographic scenario they are given in degrees, and then in the local frame's metres."""

import math
from typing import Any

import numpy as np

from flow_planner.model import checks
from flow_planner.model.domain import Domain
from flow_planner.model.frame import Origin

# Beyond this many metres from the origin, a position is not on Earth.
ANTIPODE = 2e7


def show_place(origin: Origin | None, position: Any, spacing: float = 0.0) -> str:
    """Format a position. On a grid of some `spacing`, its metres have no more digits than that gives meaning to."""
    metres = checks.show(np.round(position, 1 - math.floor(math.log10(spacing))) if spacing else position)
    if origin is None or not math.hypot(*position[:2]) < ANTIPODE:
        return metres
    lon, lat = origin.to_lonlat(float(position[0]), float(position[1]))
    return f"lon {lon:.5f}, lat {lat:.5f} {metres}"


def show_domain(origin: Origin | None, domain: Domain) -> str:
    """Format a domain's extent. Its degrees are those at the middles of its sides."""
    if origin is None or not np.abs([*domain.x, *domain.y]).max() < ANTIPODE / 2:
        return str(domain)
    x, y = np.mean(domain.x), np.mean(domain.y)
    (west, east, *_), (*_, south, north) = origin.to_lonlat(np.array([*domain.x, x, x]), np.array([y, y, *domain.y]))
    return f"lon {west:.5f} to {east:.5f}, lat {south:.5f} to {north:.5f}; {domain}"
