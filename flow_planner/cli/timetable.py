"""What `simulate` says of a mission's stops and of the battery."""

from collections.abc import Iterator
from typing import Any

import flow_planner as fp
from flow_planner.model.dates import clock


def timetable_facts(scenario: "fp.Scenario", route: "fp.Route") -> dict[str, Any]:
    """Return the stops that were made and the battery's joules, as JSON data."""

    def left(used: float) -> dict[str, float]:
        return {"battery_left": scenario.battery.capacity - used} if scenario.battery else {}

    stops = {"stops": [visit._asdict() | left(visit.energy) for visit in route.visits]} if scenario.stops else {}
    return stops | left(float(route.energies[-1]))


def timetable_lines(scenario: "fp.Scenario", units: "fp.Units", route: "fp.Route", departure: float) -> Iterator[str]:
    """Yield a row for each stop and for the end, with what has been used or is left on leaving it."""
    battery, used = scenario.battery, float(route.energies[-1])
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
