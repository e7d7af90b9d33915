"""Choosing among the velocities in a file."""

from dataclasses import replace

from flow_planner.errors import InputError
from flow_planner.readers.currents.grib.candidates import Parameter, VelocityCandidate, gather, read_parameters
from flow_planner.readers.currents.grib.fields import GribLevel
from flow_planner.readers.currents.grib.messages import GribFile
from flow_planner.readers.currents.grib.parameters import Quantity, identify
from flow_planner.readers.currents.options import CurrentOptions
from flow_planner.readers.currents.selecting import first_few, warn_of_others
from flow_planner.readers.notes import Notes


def choose(file: GribFile, options: CurrentOptions, notes: Notes) -> VelocityCandidate:
    """Return the velocity that `variables` names, or else the best."""
    parameters = read_parameters(file)
    roles = [(each, *role) for each in parameters if (role := identify(each.records[0], each.name))]
    found = gather(file, roles)
    candidates = [candidate for candidate in found if all(candidate.parts)]
    if names := options.variables:
        unlisted = [each for each in parameters if not identify(each.records[0], each.name)]
        if not (candidates := _named(candidates, names) or _any_two(file, unlisted, options)):
            raise InputError(f"the file has no pair [{', '.join(names)}]; {_contents(found, parameters)}", "variables")
    if options.needs_wind and not (candidates := [each for each in candidates if each.quantity.is_wind]):
        raise InputError(f"the file has no wind; {_contents(found, parameters)}", "variable")
    if not candidates:
        raise InputError(f"{file.path} holds no current or wind; {_contents(found, parameters)}")
    best, *others = candidates
    # Another grid may be the one that covers the passage.
    if grids := [o for o in others if (o.quantity, o.level) == (best.quantity, best.level) and o.grid != best.grid]:
        notes.add_warning(
            f"the file has several grids, and {best} is preferred to {first_few(grids)}; `variables` chooses"
        )
    if rest := [other for other in others if other not in grids]:
        if names or options.needs_wind:
            notes.assume(f"{best} is preferred to {first_few(rest)}")
        else:
            warn_of_others(best, rest, notes)
    if not best.is_at_surface and list(names or ()) != best.names:
        notes.add_warning(f"{best} is not known to be at the surface; set `variables` to those names to confirm it")
    if not names and (halves := [half for half in found if not all(half.parts) and half.rank[:2] < best.rank[:2]]):
        notes.add_warning(f"{best} is used, because {_lack(halves[0])}")
    return best


def _named(candidates: list[VelocityCandidate], names: tuple[str, str]) -> list[VelocityCandidate]:
    """Return the candidate with these names; or all that they could mean, if they leave the level or the grid open."""
    wanted = [name.lower() for name in names]
    for order in (wanted, wanted[::-1]):
        exact = [candidate for candidate in candidates if [name.lower() for name in candidate.names] == order]
        if matches := exact or [
            candidate for candidate in candidates if all(_may_mean(candidate, *part) for part in enumerate(order))
        ]:
            if order != wanted:
                raise InputError(f"must be the other way round: [{names[1]}, {names[0]}]", "variables")
            return matches
    return []


def _may_mean(candidate: VelocityCandidate, part: int, name: str) -> bool:
    if name == replace(candidate, grid_suffix="").names[part].lower():
        return True
    height = "".join(filter(str.isdigit, name))
    return candidate.quantity.is_called(part, name) and (not height or candidate.level == GribLevel("m", float(height)))


def _any_two(file: GribFile, unlisted: list[Parameter], options: CurrentOptions) -> list[VelocityCandidate]:
    """Return the candidates made of two parameters that are not known as a velocity, such as a centre's own."""
    by_name = {parameter.name.lower(): parameter for parameter in unlisted}
    first, second = (by_name.get(name.lower()) for name in options.variables)
    if first is None or second is None or first is second:
        return []
    is_wind = first.records[0].edition == 2 and first.records[0].code[0] == 0
    quantity = Quantity(options.variables, is_wind, options.direction is not None, units=first.units)
    return [
        candidate for candidate in gather(file, [(first, quantity, 0), (second, quantity, 1)]) if all(candidate.parts)
    ]


def _lack(half: VelocityCandidate) -> str:
    has, lacks = half.names if half.parts[0] else half.names[::-1]
    return f"it has {has}, but no {lacks} on the same grid"


def _contents(found: list[VelocityCandidate], parameters: list[Parameter]) -> str:
    if whole := [candidate for candidate in found if all(candidate.parts)]:
        return f"it has {first_few(whole)}"
    if found:
        return f"{_lack(found[0])}. If that is in another file, join the two, as with `cat u.grb v.grb > both.grb`"
    names = ", ".join(parameter.name for parameter in parameters[:40])
    if any(identify(parameter.records[0], parameter.name) for parameter in parameters):
        return f"it has {names}, but as statistics such as a maximum, a spread or a probability"
    return f"it has {names}. If two of those are a velocity, name them with `variables`"
