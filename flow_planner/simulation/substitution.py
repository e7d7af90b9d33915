"""Which of a scenario's flow terms another file replaces, and which options it inherits from them."""

import reprlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.flows import Flow
from flow_planner.model.sampled_flow import SampledFlow
from flow_planner.model.scenario import Scenario
from flow_planner.model.units import SHARE
from flow_planner.readers.currents.options import CurrentOptions
from flow_planner.readers.notes import Notes

KEYS = ("variables", "units", "depth", "components", "direction", "select", "missing", "scale")


class Substitution(NamedTuple):
    """The terms that are `replaced`, by their place in the flow; those `kept`; and how to read the other file."""

    replaced: dict[int, SampledFlow]
    kept: list[Flow]
    options: CurrentOptions
    is_wind: bool

    def shared(self, key: str) -> Any:
        """Return what all the replaced terms have for a key, or None if they differ."""
        values = {getattr(term, key) for term in self.replaced.values()}
        return values.pop() if len(values) == 1 else None

    def __str__(self) -> str:
        kind = ("wind" if self.is_wind else "current") + f" times {self.options.scale:g}" * (self.options.scale != 1)
        return f"a {kind}, " + (f"in place of {_listing(self.replaced)}" if self.replaced else "added to the flow")


def reading_options(keys: Mapping[str, Any]) -> CurrentOptions:
    """Return the options that the user gave for the other file."""
    for key in keys:
        checks.choice(key, "a key of the other file", KEYS)
    if "scale" in keys:
        keys = {**keys, "scale": checks.number(keys["scale"], "scale", SHARE, least=-1e6, most=1e6)}
    return CurrentOptions(**keys)


def substitute(scenario: Scenario, is_wind: bool, places: Any, keys: Mapping[str, Any], notes: Notes) -> Substitution:
    """Put a file in place of the terms at `places`, by default those of its kind. `keys` override their options."""
    files = {i: term for i, term in enumerate(scenario.flow) if isinstance(term, SampledFlow) and term.is_from_file}
    replaced = _of_same_kind(files, is_wind, notes) if places is None else _at(files, places)
    kept = [term for i, term in enumerate(scenario.flow) if i not in replaced]
    found = Substitution(replaced, kept, reading_options(keys), is_wind)
    for key in ("scale", "depth"):
        if key not in keys and len({getattr(term, key) for term in replaced.values()}) > 1:
            raise InputError(f"{_listing(replaced)} differ in {key}; say which the file stands for", "replace")
    scale = keys.get("scale", found.shared("scale") if replaced else 1.0)
    if is_wind and scale == 1 and "scale" not in keys and not found.shared("is_wind"):
        raise InputError(
            f"is needed, because {notes.path.name} holds a wind and the plan has no wind to take it from; "
            "give the share of the wind that pushes the vehicle, such as 0.03",
            "scale",
        )
    if any(term.is_wind is None for term in replaced.values()):
        notes.add_warning(
            f"the policy file is too old to say how {_listing(replaced)} was read; "
            "if that had a `depth` or `missing`, give it again, and if a `time` or `period`, solve again"
        )
    if scale != 1 and not is_wind and "scale" not in keys and places is None:
        notes.add_warning(
            f"it is read as a current, and takes the scale {scale:g} of {_listing(replaced)}; `scale` sets this"
        )
    if files and not replaced:
        notes.add_warning(f"it replaces nothing, and is added to {_listing(files)}; `replace` changes that")
    is_still = all(term.missing == "still" for term in replaced.values()) if replaced else is_wind
    inherited = {"scale": scale, "depth": found.shared("depth"), "missing": "still" if is_still else "land"}
    options = replace(found.options, **{key: value for key, value in inherited.items() if key not in keys})
    return found._replace(options=options, is_wind=is_wind or bool(found.shared("is_wind")))


def _of_same_kind(files: dict[int, SampledFlow], is_wind: bool, notes: Notes) -> dict[int, SampledFlow]:
    if any(term.is_wind is None for term in files.values()):
        # An older policy file does not say, but only a wind is likely to have been scaled.
        if len(files) > 1 or (next(iter(files.values())).scale != 1) != is_wind:
            raise InputError(
                f"is needed, because the policy file is too old to say what is a wind among {_listing(files)}",
                "replace",
            )
        return files
    alike = {i: term for i, term in files.items() if term.is_wind == is_wind}
    if len(alike) > 1:
        notes.add_warning(f"it stands for the sum of {_listing(alike)}; `replace` names fewer")
    if is_wind and not alike and (scaled := {i: term for i, term in files.items() if term.scale != 1}):
        raise InputError(f"is needed, because {_listing(scaled)} was not read as a wind, but may be one", "replace")
    return alike


def _at(files: dict[int, SampledFlow], places: Any) -> dict[int, SampledFlow]:
    wanted = places if isinstance(places, list | tuple) else [places]
    if not all(isinstance(place, int) and place in files for place in wanted):
        among = f"among {_listing(files)}" if files else "but the plan has none"
        raise InputError(f"must be the places of file terms, {among}, not {reprlib.repr(places)}", "replace")
    return {place: files[place] for place in sorted(wanted)}


def _listing(terms: dict[int, SampledFlow]) -> str:
    return " and ".join(f"flow[{i}]" + f" ({''.join(term.files[:1])})" * bool(term.files) for i, term in terms.items())
