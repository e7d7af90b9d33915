"""Choosing the units of a scenario's results: those that it names, or else those that it is written in."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from flow_planner.model.shown_units import Units
from flow_planner.model.units import ENERGY, LENGTH, SPEED, Dimension, split_quantity
from flow_planner.readers.sections import Section


def read_units(top: Section, table_speeds: str | None) -> Units:
    """Return the units to show. `table_speeds` is the unit in the power table's file."""
    named, values = top.optional("units").build(Units), top.values
    own_speed = _written_unit([values["vehicle"], values.get("energy")], SPEED)
    # The hull and the margins are in metres or feet whatever the size of the voyage, so only the domain speaks for it.
    length = _written_unit(values.get("domain"), LENGTH)
    return replace(
        named,
        speed=named.speed or own_speed or table_speeds or _written_unit(values.get("areas"), SPEED),
        length=named.length or length,
        energy=named.energy or _written_unit(values, ENERGY),
    )


def _written_unit(content: Any, dimension: Dimension) -> str | None:
    quantities = filter(None, map(split_quantity, _texts(content)))
    return next((unit for _, unit in quantities if dimension.size_of(unit)), None)


def _texts(content: Any) -> Iterator[str]:
    if isinstance(content, str):
        yield content
    elif isinstance(content, dict | list):
        for item in content.values() if isinstance(content, dict) else content:
            yield from _texts(item)
