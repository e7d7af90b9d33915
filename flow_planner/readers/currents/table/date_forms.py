"""Dates as spreadsheets rewrite them, put back year first where that takes no guess."""

import re

_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_YEAR_LAST = re.compile(r"(\d\d?|[a-z]{3,9})([-/. ]) ?(\d\d?|[a-z]{3,9})[-/., ] ?(\d{4})\b,?(.*)", re.IGNORECASE)
_TWELVE_HOURS = re.compile(r"\b(0?[1-9]|1[0-2])((?::\d\d){1,2}) ?([ap])m\b", re.IGNORECASE)


def year_first(texts: list[str]) -> list[str]:
    """Rewrite a column's dates. 1/2/2025 is left as it is, unless another date shows which number is the day."""
    matches = {text: _YEAR_LAST.fullmatch(text) for text in set(texts)}
    numeric = [match for match in matches.values() if match and (match[1] + match[3]).isdigit()]
    days = {place for match in numeric for place in (1, 3) if int(match[place]) > 12}
    day = days.pop() if len(days) == 1 else None
    rewritten = {
        text: _TWELVE_HOURS.sub(_on_24_hours, _reordered(match, day) if match else text)
        for text, match in matches.items()
    }
    return [rewritten[text] for text in texts]


def order_hint(text: str) -> str:
    """Return words to add to the refusal of a date whose day cannot be told from its month; "" for other text."""
    match = _YEAR_LAST.fullmatch(text)
    return ", in which either number may be the month" if match and (match[1] + match[3]).isdigit() else ""


def _reordered(match: re.Match[str], day: int | None) -> str:
    """`day` is the group that holds the day, 1 or 3, if the column shows it."""
    if not (match[1] + match[3]).isdigit():
        day = 1 if match[1].isdigit() else 3
    if day is None:
        return match[0]
    month = match[4 - day].lower()
    number = next((str(number) for number, name in enumerate(_MONTHS, 1) if name.startswith(month)), month)
    return f"{match[4]}-{number}-{match[day]}{match[5]}"


def _on_24_hours(match: re.Match[str]) -> str:
    return f"{int(match[1]) % 12 + 12 * (match[3].lower() == 'p')}{match[2]}"
