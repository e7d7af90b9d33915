"""The power that the vehicle draws: a power law, or a measured table."""

import math
import warnings
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from flow_planner.errors import FlowPlannerWarning, InputError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.units import POWER, SPEED, in_si

MAX_ROWS = 1000
LAW_KEYS = ("idle", "coefficient", "exponent")
_FORM = f"2 to {MAX_ROWS} rows of [speed through the water, watts]"


@dataclass(frozen=True)
class Energy:
    """The power model: `power = idle + coefficient * |u| ** exponent`, or a `table`. Energy is its integral over time.

    Attributes:
        idle: The power drawn with no thrust, in W.
        coefficient: The power that a thrust of `|u| = 1` adds, in W.
        exponent: From 1 to 8. Drag that is quadratic in speed gives 3.
        table: In place of those three, rows of `(speed through the water in m/s, total power in W)`. The speeds rise
            from 0 to at least the vehicle's top speed. The power is linear between rows, and may have a hump or a U.

    Raises:
        InputError: A value is out of range, or the table comes with a term of the power law.
    """

    idle: float = 0.01
    coefficient: float = 1.0
    exponent: float = 2.0
    table: Any = field(default=None, metadata=checks.ADDED_LATER)

    def __post_init__(self) -> None:
        checks.assign(
            self,
            idle=checks.number(self.idle, "idle", POWER, least=0),
            coefficient=checks.number(self.coefficient, "coefficient", POWER, above=0),
            # Below 1 the cost is not convex in the control, and the scheme need not converge.
            exponent=checks.number(self.exponent, "exponent", least=1, most=8),
        )
        if self.table is not None:
            check_table_is_alone([key for key in LAW_KEYS if getattr(self, key) != getattr(Energy, key)])
            checks.assign(self, table=_checked_table(self.table))

    def cheapest_thrust(self) -> float:
        """Return the `|u|` with the least energy per metre in still water, ignoring the vehicle's limits.

        It is `(idle / (coefficient * (exponent - 1))) ** (1 / exponent)`, and infinite if the exponent is 1.
        With a table it is the speed of one of the rows.
        """
        if self.table is not None:
            return best_range_speed(self._rows)
        if self.exponent == 1:
            return math.inf
        return (self.idle / (self.coefficient * (self.exponent - 1))) ** (1 / self.exponent)

    def power(self, thrust: Any) -> Any:
        """Return the power drawn, in W.

        Args:
            thrust: `|u|`, as a number or an array. With a table, the speed through the water in m/s.
        """
        if self.table is not None:
            return np.interp(thrust, *self._rows.T)
        return self.idle + self.coefficient * thrust**self.exponent

    @cached_property
    def _rows(self) -> Array:
        return np.array(self.table)


def best_range_speed(rows: Array) -> float:
    """Return the speed in a table that has the least energy per metre; the highest, in a tie."""
    speeds, watts = rows[:0:-1].T
    return float(speeds[np.argmin(watts / speeds)])


def check_table_is_alone(given: Any) -> None:
    """Refuse the terms of the power law among the keys that are `given` with a table."""
    if terms := [key for key in LAW_KEYS if key in given]:
        raise InputError("cannot be given with a table, whose watts are the total; add it to each row", terms[0])


def row_fault(rows: Array) -> tuple[int, str] | None:
    """Return the index of the first row of a table that is wrong, and what is wrong with it."""
    for index, (speed, watts) in enumerate(rows):
        if speed < 0:
            return index, "the speed is negative"
        if watts < 0:
            return index, "the power is negative"
        if index and speed == rows[index - 1, 0]:
            return index, "the speed is repeated from the row before; give one row for each speed"
        if index and speed < rows[index - 1, 0]:
            return index, "the speed is lower than in the row before; sort the rows by rising speed"
    return None


def _checked_table(table: Any) -> tuple[tuple[float, float], ...]:
    if isinstance(table, list | tuple):
        table = [_row_in_si(row, f"table[{index}]") for index, row in enumerate(table)]
    rows = checks.array(table, "table", _FORM, range(2, MAX_ROWS + 2), (2,))  # And one that is added below.
    if fault := row_fault(rows):
        raise InputError(fault[1], f"table[{fault[0]}]")
    if rows[0, 0] > 0:
        note = (
            f"energy.table begins at {rows[0, 0]:.3g} m/s, so every lower speed is taken to draw {rows[0, 1]:g} W too; "
            "add a row for a speed of 0"
        )
        warnings.warn(note, FlowPlannerWarning, stacklevel=4)
        rows = np.vstack([[0.0, rows[0, 1]], rows])
    return tuple((speed, watts) for speed, watts in rows.tolist())


def _row_in_si(row: Any, key: str) -> Any:
    is_pair = isinstance(row, list | tuple) and len(row) == 2
    return [in_si(row[0], SPEED, key), in_si(row[1], POWER, key)] if is_pair else row
