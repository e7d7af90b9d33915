"""Choosing the units of a scenario's results: those that it names, or else those that it is written in."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from flow_planner.model.shown_units import Units
from flow_planner.model.units import ENERGY, LENGTH, SPEED, Dimension, split_quantity
from flow_planner.readers.notes import Notes
from flow_planner.readers.sections import Section


def read_units(top: Section, table_speeds: str | None) -> Units:
    """Return the units to show. `table_speeds` is the unit in the power table's file."""
    named = top.optional("units").build(Units)
    values = top.values
    own_speed = _written_unit([values["vehicle"], values.get("energy")], SPEED)
    # The hull and the margins are in metres or feet whatever the size of the voyage, so only the domain speaks for it.
    length = _written_unit(values.get("domain"), LENGTH)
    return replace(
        named,
        speed=named.speed or own_speed or table_speeds or _written_unit(values.get("areas"), SPEED),
        length=named.length or length,
        energy=named.energy or _written_unit(values, ENERGY),
    )


def warn_of_bare_speeds(top: Section, notes: Notes) -> None:
    """Warn of speeds in m/s beside a vehicle whose own are not, since their unit was probably left out."""
    unit = _written_unit(top.values["vehicle"], SPEED)
    if unit is None or SPEED.size_of(unit) == 1:
        return
    table = top.optional("energy").values.get("table")
    speeds = {f"{area.key}.speed_limit": [area.values.get("speed_limit")] for area in top.sections("areas")}
    speeds["energy.table"] = [row[0] for row in table] if isinstance(table, list) else []
    for key, values in speeds.items():
        if any(value and split_quantity(value) is None for value in values):
            notes.add_warning(f"{key} has a speed with no unit, so it is in m/s, though the vehicle's are in {unit}")


def _written_unit(content: Any, dimension: Dimension) -> str | None:
    quantities = filter(None, map(split_quantity, _texts(content)))
    return next((unit for _, unit in quantities if dimension.size_of(unit)), None)


def _texts(content: Any) -> Iterator[str]:
    if isinstance(content, str):
        yield content
    elif isinstance(content, dict | list):
        for item in content.values() if isinstance(content, dict) else content:
            yield from _texts(item)
