"""The metadata that a batch adds to a policy file's header, so that a file can be matched without loading it."""

import math
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

from flow_planner.errors import PolicyFileError
from flow_planner.model import checks
from flow_planner.model.scenario import Scenario
from flow_planner.policy.codec import content_digest
from flow_planner.policy.file import opened

ENTRY, STOPS = "batch", "list of stops"


class Label(NamedTuple):
    """`front` has each policy's weight, and its time and energy from the start, which are None with no route."""

    fingerprint: str
    circumstances: dict[str, str]
    goal_name: str
    position: list[float]
    radius: float
    due: float | None
    alphas: list[float]
    front: list[list[float | None]]
    warnings: list[str]

    def gap(self, position: Any) -> float:
        """Return the distance from a position to the goal's centre, in radii."""
        is_alike = len(position) == len(self.position)
        return math.dist(position, self.position) / self.radius if is_alike else math.inf


def circumstances(scenario: Scenario) -> dict[str, str]:
    """Return a digest of each part of a scenario that a stored policy must match, by its name in messages."""
    parts = {
        "vessel": (scenario.vehicle, scenario.energy),
        "origin": scenario.origin,
        "domain": scenario.domain,
        "forecast or flow": (scenario.flow, scenario.forecast),
        "chart or obstacles": scenario.obstacles,
        "safety margin": scenario.solver.margin,
    }
    # Files from earlier releases have none of these, and still match a scenario that has none.
    rules = {"set of areas": scenario.areas, "preferred clearance": scenario.solver.preferred_clearance}
    rules |= {"set of closures": scenario.closures, "water level": scenario.water_level}
    rules |= {STOPS: scenario.stops and (scenario.stops, scenario.order)}
    return {name: content_digest(part) for name, part in (parts | {k: v for k, v in rules.items() if v}).items()}


def read_label(path: Path, *, verify: bool = False) -> Label | None:
    """Return a file's label, if it can be read and has one. `verify` checks every byte against the checksums."""
    try:
        if not path.is_file():
            return None
        with opened(path) as (header, archive):
            if verify and archive.zip.testzip() is not None:
                raise zipfile.BadZipFile
            label = Label(**header[ENTRY])
            position = checks.point(label.position, "position")
            radius = checks.number(label.radius, "radius", above=0)
            due = None if label.due is None else checks.number(label.due, "due")
            made_for = dict(label.circumstances)
            return label._replace(position=position.tolist(), radius=radius, due=due, circumstances=made_for)
    except (PolicyFileError, OSError):
        return None
