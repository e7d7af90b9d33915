"""A scenario as it is sent to a worker: a little JSON, and large arrays that many requests share."""

import weakref
from collections.abc import Sequence
from typing import Any, NamedTuple

from flow_planner.model.scenario import Scenario
from flow_planner.policy.codec import array_digest, decode, digest, encode, solver_digest


class JobRequest(NamedTuple):
    """An encoded scenario, the digest of each array that it names, and its goal's name if it has one."""

    encoded: Any
    arrays: dict[str, str]
    goal_name: str
    fingerprint: str  # of all that decides the result

    def scenario(self, arrays: Sequence[Any]) -> Scenario:
        """Rebuild the scenario from its arrays, in the order that they are named."""
        return decode(self.encoded, dict(zip(self.arrays, arrays, strict=True)))


class ArrayStore:
    """The `arrays` of a batch by their digests, so that equal ones are held and sent once."""

    def __init__(self) -> None:
        self.arrays: dict[str, Any] = {}
        self._hashed: dict[int, tuple[weakref.ref[Any], str]] = {}

    def request(self, scenario: Scenario, goal_name: str = "") -> JobRequest:
        """Return the request for a scenario, and store its arrays."""
        arrays: dict[str, Any] = {}
        encoded = encode(scenario, arrays)
        digests = {name: self._add(array) for name, array in arrays.items()}
        return JobRequest(encoded, digests, goal_name, digest([encoded, digests, goal_name, solver_digest()]))

    def _add(self, array: Any) -> str:
        known, key = self._hashed.get(id(array), (lambda: None, ""))
        if known() is not array:
            self._hashed[id(array)] = weakref.ref(array), (key := array_digest(array))
        self.arrays.setdefault(key, array)
        return key
