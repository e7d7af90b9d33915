"""A passage as a GPX 1.1 route, with the extensions from which OpenCPN takes its times and speeds."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from flow_planner.export.autopilots import NAUTICAL_MILE, OPENCPN
from flow_planner.export.notes import facts, plain, route_warnings
from flow_planner.export.passage import Passage
from flow_planner.export.table import KNOT
from flow_planner.export.waypoints import Waypoint
from flow_planner.model.dates import clock

_NAMESPACES = {"xmlns": "http://www.topografix.com/GPX/1/1", "xmlns:opencpn": "http://www.opencpn.org"}


def gpx(passage: Passage) -> str:
    """Return the file's text. The schema fixes the order of the elements."""
    scenario = passage.scenario
    warnings = [f"Warning: {warning}" for warning in route_warnings(passage)]
    root = Element("gpx", {"version": "1.1", "creator": "flow_planner", **_NAMESPACES})
    route = SubElement(root, "rte")
    # A plotter's list of routes shows only their names.
    SubElement(route, "name").text = plain(scenario.name) + " (see warnings)" * bool(warnings)
    SubElement(route, "desc").text = "\n".join([*warnings, *facts(passage)])
    if scenario.epoch is not None:
        extensions = SubElement(route, "extensions")
        SubElement(extensions, "opencpn:planned_departure").text = scenario.show_time(passage.departure)
    route.extend(_point(passage, number, point) for number, point in enumerate(passage.waypoints))
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _point(passage: Passage, number: int, point: Waypoint) -> Element:
    scenario = passage.scenario
    arrival = passage.departure + point.arrival
    element = Element("rtept", lat=f"{point.lat:.7f}", lon=f"{point.lon:.7f}")
    properties = {}
    words = f"{point.speed / KNOT:.2f} kn over the ground to here, {clock(point.arrival)} after leaving"
    words = (words if number else "Start") + f"; wait {clock(point.wait)}" * bool(point.wait)
    if point.z is not None:
        words += f"; z = {point.z:.2f} m"
        if passage.zero_altitude is not None:
            SubElement(element, "ele").text = f"{point.z + passage.zero_altitude:.2f}"
    if scenario.epoch is not None:
        SubElement(element, "time").text = scenario.show_time(arrival)
    SubElement(element, "name").text = f"{number:03} {plain(point.stop)}".strip() + " WAIT" * bool(point.wait)
    SubElement(element, "desc").text = words
    if number:
        properties["planned_speed"] = f"{max(point.speed, OPENCPN.least_speed) / KNOT:.5f}"
    if point.wait and scenario.epoch is not None:
        properties["etd"] = scenario.show_time(arrival + point.wait).removesuffix("Z")  # OpenCPN parses no zone here.
    extensions = SubElement(element, "extensions")
    radius = max(point.radius, OPENCPN.least_radius)
    SubElement(extensions, "opencpn:arrival_radius").text = f"{radius / NAUTICAL_MILE:.7f}"
    if properties:
        SubElement(extensions, "opencpn:rte_properties", properties)
    return element
