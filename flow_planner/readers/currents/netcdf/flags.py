"""Which values of a mask mean land, by CF's flags or by the words that describe it."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.obstacles import Mask
from flow_planner.readers.currents.netcdf.variables import Variable
from flow_planner.readers.notes import Notes

_LAND = r"(is|dry|main)?lands?|dry|dried|drying|ground(ed)?|inactive|intertidal"
_WATER = r"(open|sea|in)?(sea|ocean|water)s?|wet|lakes?|rivers?|active"
_NOT = r"not?|non|never|without|free"
_BESIDE = r"near|close|adjacent|next|proximity|contaminat\w+|locked|spillover|far"
_VALUE_THEN_MEANING = (
    r"(?<![\w.])(\d) *(?:[=:]|(?:for|is|if|means|over|on)\b) *((?:not? |non-)?[a-z_]+(?: (?:land|water))?)"
)
_MEANING_THEN_VALUE = r"((?:not? |non-)?\b[a-z_]+) *[=:(] *(\d)(?!\w|\.\d| *[=:])"
_EVERY_BIT = -1


class Rule(NamedTuple):
    """A test for land on a mask's values, and its `wording` after "land is where the mask"."""

    is_land: Callable[[Array], Mask]
    wording: str


class _Flag(NamedTuple):
    """A `meaning` holds where the `bits` have the `value`, or if there is none, where any of them is set."""

    meaning: str
    value: int | None
    bits: int = _EVERY_BIT

    def holds(self, values: Array) -> Mask:
        # Packing leaves a mask's values near whole numbers. A mask with gaps has them on the side that is not 1.
        masked = np.rint(np.nan_to_num(values).clip(-(2.0**62), 2.0**62)).astype(np.int64) & self.bits
        return masked != 0 if self.value is None else masked == self.value

    def __str__(self) -> str:
        return f"{self.value}" if self.bits == _EVERY_BIT else f"flagged {self.meaning}"


def equal_to(value: int) -> Rule:
    """Return the rule that one value is land."""
    return Rule(_Flag("land", value).holds, f"is {value}")


def names_land(variable: Variable) -> bool:
    """Return whether any of a variable's CF flags is land. In a flag for something else, "dry" may be the weather."""
    is_about_ground = variable.is_named(r".*(mask|wet|dry|cell).*")
    return any(_is_land(word) and (is_about_ground or "land" in word.lower()) for word in _meanings(variable))


def stated_rule(mask: Variable, notes: Notes) -> Rule | None:
    """Return what the mask says of its values, or None if it names neither land nor water."""
    flags = _cf_flags(mask, notes) or _described_flags(mask)
    land, water = ([flag for flag in flags if _is_land(flag.meaning) is kind] for kind in (True, False))
    if land:
        others = [flag.meaning for flag in flags if flag not in land + water and flag.bits == _EVERY_BIT]
        if others and (water or mask.is_named(r".*mask.*")):
            notes.add_warning(f"where {mask.name} is {' or '.join(others)}, it is taken as water")
        return Rule(lambda values: _any(land, values), f"is {' or '.join(map(str, land))}")
    if water:
        return Rule(lambda values: ~_any(water, values), f"is not {' or '.join(map(str, water))}")
    return None


def _any(flags: list[_Flag], values: Array) -> Mask:
    return np.logical_or.reduce([flag.holds(values) for flag in flags])


def _is_land(meaning: str) -> bool | None:
    """Return whether a meaning is land or water; None if it is neither. Where it is both, it is land."""
    spaced = re.sub(
        r"\b(not|non)(?=land|dry|sea|ocean|water|wet)", r"\1 ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", meaning).lower()
    )
    words = re.findall(r"[a-z]+", spaced)

    def has(pattern: str) -> bool:
        return any(re.fullmatch(pattern, word) for word in words)

    def is_denied(pattern: str) -> bool:
        return bool(re.search(rf"\b(({_NOT}) (over |on |an? )?({pattern})|({pattern}) free)\b", " ".join(words)))

    if has(_LAND):
        return not (is_denied(_LAND) or has(_BESIDE))
    return is_denied(_WATER) if has(_WATER) else None


def _meanings(variable: Variable) -> list[str]:
    return re.findall(r"[^\s,;'\"\[\]]+", variable.text("flag_meanings"))[:256]


def _cf_flags(mask: Variable, notes: Notes) -> list[_Flag]:
    meanings = _meanings(mask)
    values = mask.numbers("flag_values")
    bits = mask.numbers("flag_masks")
    if not meanings:
        return []
    if {len(values), len(bits)} - {0} != {len(meanings)} or not (np.abs([*values, *bits]) < 2.0**62).all():
        notes.add_warning(
            f"the flag_meanings of {mask.name} do not match its flag_values or flag_masks, and are not used"
        )
        return []
    return [
        _Flag(meaning, int(values[i]) if len(values) else None, int(bits[i]) if len(bits) else _EVERY_BIT)
        for i, meaning in enumerate(meanings)
    ]


def _described_flags(mask: Variable) -> list[_Flag]:
    options = [_Flag(mask.text(f"option_{value}"), value) for value in (0, 1) if mask.text(f"option_{value}")]
    words = f"{mask.description} ; {mask.units.lower()}"
    after = re.findall(_VALUE_THEN_MEANING, words)
    before = [(value, word) for word, value in re.findall(_MEANING_THEN_VALUE, words)]
    # "land: 0 sea: 1" reads both ways, so the reading that explains more wins.
    readings = [
        [_Flag(word, int(value)) for value, word in pairs if _is_land(word) is not None] for pairs in (after, before)
    ]
    return options or max(readings, key=len)
