"""Writing a route as CSV or GeoJSON."""

import io
import json
from collections.abc import Callable
from pathlib import Path

import numpy as np

from flow_planner.errors import InputError
from flow_planner.files import replacing
from flow_planner.model.frame import Origin
from flow_planner.model.scenario import Scenario
from flow_planner.policy.policy import Route


def route_writer(path: Path, scenario: Scenario) -> Callable[[Route], None]:
    """Return a function that writes a route in the format that the path's ending names."""
    ending, origin = path.suffix.lower(), scenario.origin
    if ending not in (".csv", ".geojson", ".json"):
        raise InputError(f"{path}: a route's name must end in .csv or .geojson")
    if ending != ".csv" and origin is None:
        raise InputError(f"{path}: GeoJSON needs a scenario with an origin or a lon/lat domain; write .csv instead")

    def write(route: Route) -> None:
        text = _geojson(route, origin) if origin and ending != ".csv" else _csv(route, origin)
        try:
            with replacing(path) as scratch:
                scratch.write_text(text, encoding="utf-8")
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from error

    return write


def _csv(route: Route, origin: Origin | None) -> str:
    columns = {"time": route.times, **dict(zip("xyz", route.positions.T, strict=False))}
    if origin:
        columns["lon"], columns["lat"] = origin.to_lonlat(columns["x"], columns["y"])
    columns |= {f"u{index + 1}": control for index, control in enumerate(route.controls.T)} | {"energy": route.energies}
    text = io.StringIO()
    np.savetxt(text, np.column_stack(list(columns.values())), "%.10g", ",", header=",".join(columns), comments="")
    return text.getvalue()


def _geojson(route: Route, origin: Origin) -> str:
    points = np.column_stack([*origin.to_lonlat(*route.positions.T[:2]), route.positions[:, 2:]]).round(7)
    # GeoJSON wants a line cut where it crosses the antimeridian, and two points in every line.
    parts = np.split(points, np.flatnonzero(np.abs(np.diff(points[:, 0])) > 180) + 1)
    lines = [part.tolist() * (2 if len(part) == 1 else 1) for part in parts]
    single = len(lines) == 1
    geometry = {"type": "LineString" if single else "MultiLineString", "coordinates": lines[0] if single else lines}
    properties = {"arrived": route.arrived, "time": float(route.times[-1]), "energy": float(route.energies[-1])}
    feature = {"type": "Feature", "geometry": geometry, "properties": properties}
    return json.dumps({"type": "FeatureCollection", "features": [feature]})
