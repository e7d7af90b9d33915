"""Finding a spreadsheet's row of totals or averages, which would pass for a place or a measurement."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.readers.tables.cells import Table
from flow_planner.readers.text import shown

# A cell that says only this marks a summary, whatever the numbers beside it.
_LABEL = re.compile(r"\W*((grand|sub|overall)\W?)?(totals?|sums?|averages?|avg|means?|count)\W*", re.IGNORECASE)
# These words may also be in a real name, so the numbers must bear them out.
_SUM = r"(grand|sub)?totals?|totale|totaal|sums?|summ[ae]|somm[ae]|s[ou]ma|gesamt\w*|ergebnis|all|合計|合计|总计|итого"
_MEAN = r"averages?|avg|means?|mittelwert|moyenne|promedio|m[eé]dia|gemiddelde|平均"
MAX_DECIMALS = 9


def _counts(values: Array) -> Array:
    return np.cumsum(np.ones(values.shape), axis=0)


# For each, the summary of the first row, of the first two, and so on.
_SUMMARIES: dict[str, Callable[[Array], Array]] = {
    _SUM: np.add.accumulate,
    _MEAN: lambda values: np.add.accumulate(values) / _counts(values),
    "count|anzahl|nombre": _counts,
    "min|minimum": np.minimum.accumulate,
    "max|maximum": np.maximum.accumulate,
}


def refuse_summary_rows(table: Table, rows: Sequence[Sequence[str]], names: Sequence[str], noun: str) -> None:
    """Raise if a row sums up others. Leaving it out could lose a real `noun`, so the user must decide.

    Args:
        table: Its two key columns are those compared.
        rows: All its cells.
        names: Each row's name, or "" if it has none.
        noun: What a row should be.
    """
    remedy = f"remove it, or if it is a {noun}, give it another name"
    labels = [next(filter(_LABEL.fullmatch, cells), "") for cells in rows]
    for row, (label, name) in enumerate(zip(labels, names, strict=True)):
        if label and (not name or _LABEL.fullmatch(name)) and not all(labels):
            raise table.error(row, f"the row is labelled {shown(label)!r}, so it seems to sum up others; {remedy}")
    values = np.column_stack(table.numbers(*table.positions))
    steps = np.array([_last_digit(column) for column in values.T])
    for row, cells in enumerate(rows):
        others = np.arange(row)[::-1] if row else np.arange(1, len(rows))  # The nearest first.
        kinds = [words for words in _SUMMARIES if re.search(rf"\b({words})\b", " ".join(cells), re.IGNORECASE)]
        if not kinds and not names[row] and len(others) and names[others[0]]:
            kinds = [_SUM, _MEAN]
        if any(_is_summary(values[row], values[others], steps, words) for words in kinds):
            headings = " and ".join(column.heading for column in table.positions)
            subject = repr(shown(names[row])) if names[row] else "the row with no name"
            raise table.error(row, f"{subject} seems to sum up the {headings} of other rows; {remedy}")


def _is_summary(own: Array, others: Array, steps: Array, words: str) -> bool:
    """Return whether values summarise the first two or more of the `others`, within the rounding of each cell."""
    rounded = _counts(others) if words == _SUM else np.ones(others.shape)
    tolerance = steps / 2 * (1 + rounded * (steps < 1))  # Whole numbers are taken as exact.
    return bool((np.abs(_SUMMARIES[words](others) - own) <= tolerance)[1:].all(axis=1).any())


def _last_digit(column: Array) -> float:
    """Return the size of the last digit that a column is written to."""
    column = column[np.isfinite(column)]
    return 10.0 ** -next((n for n in range(MAX_DECIMALS) if (column.round(n) == column).all()), MAX_DECIMALS)
