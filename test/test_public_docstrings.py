"""Every public class, function, method and property is documented, with an entry for each argument and field."""

import dataclasses
import inspect
import re
from functools import cached_property

import pytest

import flow_planner as fp
from flow_planner.policy.departures import Timetable
from flow_planner.simulation.trial import Member, Spread

# Public calls return these, though `__all__` does not list them.
RETURNED = (Timetable, Member, Spread)
# Users never construct these, so their constructors' arguments are internal.
NOT_CONSTRUCTED = (fp.Policy, fp.PolicySet, Timetable)


def public_objects():
    for public in (*(getattr(fp, name) for name in fp.__all__), *RETURNED):
        yield pytest.param(public, id=public.__name__)
        for name in dir(public) if inspect.isclass(public) else ():
            member = getattr(public, name)
            is_code = inspect.isfunction(member) or inspect.ismethod(member)
            if not name.startswith("_") and (is_code or isinstance(member, property | cached_property)):
                yield pytest.param(member, id=f"{public.__name__}.{name}")


def argument_names(public):
    if isinstance(public, property | cached_property) or public in NOT_CONSTRUCTED:
        return []
    if dataclasses.is_dataclass(public):
        return [field.name for field in dataclasses.fields(public)]
    if inspect.isclass(public) and issubclass(public, Exception):
        if not inspect.isfunction(public.__init__):
            return []
        public = public.__init__
    return [name for name in inspect.signature(public).parameters if name != "self"]


def undocumented(public):
    """Return the arguments or fields that have no `name: description` entry under Args or Attributes."""
    sections = re.findall(r"^(?:Args|Attributes):\n((?: +.*\n?)+)", inspect.getdoc(public) or "", re.MULTILINE)
    entries = re.findall(r"^    \*{0,2}(\w+): \S", "".join(sections), re.MULTILINE)
    return [name for name in argument_names(public) if name not in entries]


@pytest.mark.parametrize("public", list(public_objects()))
def test_a_public_name_describes_each_argument_and_field(public):
    assert inspect.getdoc(public)
    assert undocumented(public) == []


def test_a_mention_in_passing_is_not_a_description():
    def travel(speed, time):
        """Multiply speed by time.

        Args:
            speed: In m/s.
        """

    assert undocumented(travel) == ["time"]


def test_the_released_names_of_renamed_methods_still_work():
    assert fp.Scenario.glimpses is fp.Scenario.sample_times
    assert fp.Scenario.hindrance is fp.Scenario.blocking_reason
