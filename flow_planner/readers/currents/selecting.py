"""Messages about choosing among a file's velocities, or along a dimension such as an ensemble's."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

from flow_planner.errors import InputError
from flow_planner.readers.notes import Notes

MAX_LISTED = 12


def warn_of_others(taken: object, others: Sequence[object], notes: Notes) -> None:
    """Say which pair of variables was taken, and which were not."""
    notes.add_warning(f"{taken} is preferred to {first_few(others)}; set `variables` to confirm it")


def first_few(choices: Sequence[object]) -> str:
    """Format the first few choices for a message, and count the rest."""
    more = f" and {len(choices) - MAX_LISTED} more" * (len(choices) > MAX_LISTED)
    return ", ".join(map(str, choices[:MAX_LISTED])) + more


def check_dimensions(select: Iterable[str], offered: Collection[str]) -> None:
    """Refuse a choice along a dimension that the file does not offer."""
    for dim in select:
        if dim not in offered:
            names = ", ".join(offered) or "none"
            raise InputError(f"is not among the dimensions to choose along: {names}", f"select.{dim}")


def listing(values: Any) -> str:
    """Format a dimension's first few values for a message."""
    return ", ".join(f"{value:g}" for value in values[:MAX_LISTED]) + ", ..." * (len(values) > MAX_LISTED)


def not_among(dim: str, values: Any, wanted: float) -> InputError:
    """Return the error for a value that a dimension does not have."""
    return InputError(f"must be one of {listing(values)}, not {wanted:g}", f"select.{dim}")


def warn_of_first_value(dim: str, values: Any, notes: Notes) -> None:
    """Warn that the first value is used, if there were others to choose."""
    if len(values) > 1:
        notes.add_warning(
            f"{dim} has the values {listing(values)}, and only the first is used; set `select: {{{dim}: ...}}`"
        )
