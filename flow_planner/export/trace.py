"""Every sample of a flight, as CSV or GeoJSON."""

import io
import json

import numpy as np

from flow_planner.export.altitudes import zero_altitude_of
from flow_planner.export.notes import departure_of, flow_files, plain
from flow_planner.model.frame import Origin
from flow_planner.model.scenario import Scenario
from flow_planner.policy.policy import Route


def csv(route: Route, origin: Origin | None) -> str:
    """Return a table that holds only numbers, so nothing that a spreadsheet could take for a formula."""
    columns = {"time": route.times, **dict(zip("xyz", route.positions.T, strict=False))}
    if origin:
        columns["lon"], columns["lat"] = origin.to_lonlat(columns["x"], columns["y"])
    columns |= {f"u{index + 1}": control for index, control in enumerate(route.controls.T)} | {"energy": route.energies}
    text = io.StringIO()
    np.savetxt(text, np.column_stack(list(columns.values())), "%.10g", ",", header=",".join(columns), comments="")
    return text.getvalue()


def geojson(route: Route, origin: Origin, scenario: Scenario, departure: float, zero_altitude: float | None) -> str:
    """Return a collection of one line. Its heights are above mean sea level if that is known, and otherwise z."""
    zero_altitude = zero_altitude_of(scenario, zero_altitude)
    heights = route.positions[:, 2:] + (zero_altitude or 0.0)
    points = np.column_stack([*origin.to_lonlat(*route.positions.T[:2]), heights]).round(7)
    # GeoJSON wants a line cut where it crosses the antimeridian, and two points in every line.
    parts = np.split(points, np.flatnonzero(np.abs(np.diff(points[:, 0])) > 180) + 1)
    lines = [part.tolist() * (2 if len(part) == 1 else 1) for part in parts]
    single = len(lines) == 1
    geometry = {"type": "LineString" if single else "MultiLineString", "coordinates": lines[0] if single else lines}
    properties: dict[str, object] = {
        "arrived": route.arrived,
        "time": float(route.times[-1]),
        "energy": float(route.energies[-1]),
    }
    properties |= {"name": plain(scenario.name), "departure": departure_of(scenario, departure)}
    properties |= {"forecast": flow_files(scenario), "past_forecast": route.past_forecast}
    if scenario.dims == 3:
        properties["zero_altitude"] = zero_altitude
    feature = {"type": "Feature", "geometry": geometry, "properties": properties}
    return json.dumps({"type": "FeatureCollection", "features": [feature]})
