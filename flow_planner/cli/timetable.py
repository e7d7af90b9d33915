"""What `simulate` says of a mission's stops and of the battery."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import flow_planner as fp
from flow_planner.model.dates import clock

if TYPE_CHECKING:
    from flow_planner.model.legs import Destination


def failed_destination(policy: fp.Policy, outcome: str, route: fp.Route, departure: float) -> Destination | None:
    """Return the stop or the goal that a mission was late at, could not hold, or ended on the way to."""
    from flow_planner.policy.mission_policy import MissionPolicy

    if route.arrived or not isinstance(policy, MissionPolicy):
        return None
    for destination, visit in zip(policy.destinations, route.visits, strict=False):
        if outcome == "late" and departure + visit.arrival > destination.by:
            return destination
    return policy.destinations[len(route.visits) - (outcome == "could not hold station")]


def show_outcome(policy: fp.Policy, outcome: str, route: fp.Route, departure: float) -> str:
    """Return an outcome, with the stop at which a mission failed."""
    if (destination := failed_destination(policy, outcome, route, departure)) is None:
        return outcome
    relation = {"late": "for", "could not hold station": "at"}.get(outcome, "on the way to")
    return f"{outcome} {relation} {destination.label}"


def timetable_facts(scenario: fp.Scenario, route: fp.Route) -> dict[str, Any]:
    """Return the stops that were made and the battery's joules, as JSON data."""

    def left(used: float) -> dict[str, float]:
        return {"battery_left": scenario.battery.capacity - used} if scenario.battery else {}

    stops = {"stops": [visit._asdict() | left(visit.energy) for visit in route.visits]} if scenario.stops else {}
    return stops | left(float(route.energies[-1]))


def timetable_lines(scenario: fp.Scenario, units: fp.Units, route: fp.Route, departure: float) -> Iterator[str]:
    """Yield a row for each stop and for the end, with what has been used or is left on leaving it."""
    battery = scenario.battery
    used = float(route.energies[-1])
    joules = units.for_energy(battery.capacity if battery else used)

    def when(elapsed: float) -> str:
        return scenario.show_time(departure + elapsed) if scenario.epoch is not None else clock(departure + elapsed)

    def energy(used: float) -> str:
        if battery is None:
            return joules.show(used)
        return f"{joules.show(battery.capacity - used)}, {1 - used / battery.capacity:4.0%}"

    if not scenario.stops:
        yield from [f"  {'battery':<10} {energy(used)} left"] if battery else []
        return
    rows = [["stop", "arrive", "wait", "leave", "battery left" if battery else "energy used"]]
    for name, arrival, start, end, spent in route.visits:
        rows.append([name, when(arrival), clock(start - arrival) * (start - arrival >= 1), when(end), energy(spent)])
    rows.append(["goal" if route.arrived else "end", when(float(route.times[-1])), "", "", energy(used)])
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    for row in zip(*([cell.rjust(max(map(len, column))) for cell in column] for column in columns), strict=True):
        yield "  " + "  ".join(row)
