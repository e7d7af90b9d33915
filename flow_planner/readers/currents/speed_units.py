"""The unit of a current file's velocities."""

from flow_planner.errors import InputError
from flow_planner.model.units import speed_of
from flow_planner.readers.notes import Notes


def speed_factors(stated: dict[str, str], chosen: str | None, notes: Notes) -> list[float]:
    """Return what turns each variable into m/s, from the unit `stated` for it or the user's `chosen` one."""
    fallback = next((unit for unit in stated.values() if unit), "")
    if chosen and fallback and speed_of(fallback) != speed_of(chosen):
        notes.assume(f"`units` is {chosen}, in place of the file's {fallback}")
    if not chosen and not fallback:
        notes.add_warning(
            f"no units are given for {' and '.join(stated)}, so m/s is assumed; set `units` to confirm it"
        )
    units = {name: chosen or unit or fallback or "m/s" for name, unit in stated.items()}
    notes.facts["units"] = ", ".join(dict.fromkeys(units.values()))
    factors = []
    for name, unit in units.items():
        if (factor := speed_of(unit)) is None:
            raise InputError(f"{name} is in {unit!r}, which is not a known speed; set `units` to m/s, cm/s or knots")
        factors.append(factor)
    return factors
