"""What a scenario's z is counted from, and so what an exported height means."""

from flow_planner.model.scenario import Scenario
from flow_planner.model.seabed import Seabed


def zero_altitude_of(scenario: Scenario, given: float | None) -> float | None:
    """Return the height of z = 0 above mean sea level: as `given`, or else if the grids of heights agree on it."""
    if given is not None:
        return given
    altitudes = {floor.zero_altitude for floor in _floors(scenario) if floor.zero_altitude is not None}
    return altitudes.pop() if len(altitudes) == 1 else None


def has_high_ground(scenario: Scenario) -> bool:
    """Return whether mapped ground rises above z = 0, so that a vehicle may be launched from any height."""
    return any(floor.top.max() > 0 for floor in _floors(scenario))


def _floors(scenario: Scenario) -> list[Seabed]:
    return [each for each in scenario.obstacles if isinstance(each, Seabed)]
