"""Whether a voyage in Gazebo went as the planner predicted."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from flow_planner.model.shown_units import rounded
from flow_planner.policy.policy import Forecast

TOLERANCE = 0.05


@dataclass
class VoyageRecord:
    """What was seen: the bridge's last `tally` and the true `track`, and the planner's last `state` and `warnings`."""

    tally: dict[str, float] = field(default_factory=dict)
    track: list[list[float]] = field(default_factory=list)
    state: str = ""
    warnings: list[str] = field(default_factory=list)

    @property
    def spent(self) -> tuple[float, float] | None:
        """The time and the energy up to the arrival, if there was one."""
        return (self.tally["arrival_time"], self.tally["arrival_energy"]) if "arrival_time" in self.tally else None


class Check(NamedTuple):
    """One criterion, and what was found."""

    name: str
    has_passed: bool
    finding: str


def judge(record: VoyageRecord, predicted: Forecast) -> list[Check]:
    """Return the five checks."""
    time, energy = record.spent or (math.nan, math.nan)
    reached = "reached the goal" if record.spent else "did not reach the goal"
    contact = record.tally.get("contact_time")
    touched = "none" if contact is None else f"after {rounded(contact)} s"
    return [
        Check(
            "arrival",
            record.spent is not None and record.state == "arrived",
            f"the boat {reached}, and the planner's state is {record.state}",
        ),
        Check(
            "contact", contact is None, f"{touched}; the least clearance was {record.tally['least_clearance']:.2f} m"
        ),
        Check("warnings", not record.warnings, ", ".join(record.warnings) or "none"),
        _compare("time", time, predicted.time, "s"),
        _compare("energy", energy, predicted.energy, "J"),
    ]


def _compare(name: str, flown: float, predicted: float, unit: str) -> Check:
    if math.isnan(flown):
        return Check(name, False, f"{rounded(predicted)} {unit} predicted, but there was no arrival")
    error = flown / predicted - 1
    finding = f"{rounded(flown)} {unit} flown, {rounded(predicted)} {unit} predicted ({error:+.1%})"
    return Check(name, abs(error) <= TOLERANCE, finding)
