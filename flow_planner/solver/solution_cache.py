"""Solutions kept on disk under the hash of their scenario."""

import contextlib
from collections.abc import Callable

from flow_planner.errors import PolicyFileError
from flow_planner.files import cache_folder, chosen_cache, replacing
from flow_planner.model.scenario import Scenario
from flow_planner.policy.codec import digest, encode, fingerprint
from flow_planner.policy.policy_set import PolicySet, load_policies
from flow_planner.solver.solve import solve

FOLDER = "solutions"
MAX_BYTES = 10**9


def recall(scenario: Scenario) -> PolicySet | None:
    """Return the cached solution, or None if there is none or it is damaged."""
    name = _file_name(scenario)
    for folder in filter(None, {chosen_cache(FOLDER), cache_folder(FOLDER)}):
        with contextlib.suppress(PolicyFileError):
            policies = load_policies(folder / name)
            with contextlib.suppress(OSError):
                (folder / name).touch()
            return policies
    return None


def remember(scenario: Scenario, policies: PolicySet | bytes) -> None:
    """Cache a solution, and drop those unused for longest. A full disk only costs a later solve."""
    if (folder := cache_folder(FOLDER)) is None:
        return
    path = folder / _file_name(scenario)
    with contextlib.suppress(OSError, PolicyFileError):
        if isinstance(policies, PolicySet):
            policies.save(path)
        else:
            with replacing(path) as scratch:
                scratch.write_bytes(policies)
        others = [(other.stat(), other) for other in path.parent.glob("[!.]*.npz") if other != path]
        total = path.stat().st_size
        for status, other in sorted(others, key=lambda entry: -entry[0].st_mtime):
            total += status.st_size
            if total > MAX_BYTES:
                other.unlink()


def solve_cached(scenario: Scenario, progress: bool | Callable[[float, str], None] = False) -> PolicySet:
    """Return the solution of a scenario, solving it only if it is not in the cache."""
    policies = recall(scenario)
    if policies is None:
        policies = solve(scenario, progress=progress)
        remember(scenario, policies)
    return policies


def _file_name(scenario: Scenario) -> str:
    """A solution carries its scenario, so what the fingerprint leaves out must match too, such as the units shown."""
    return f"{digest([fingerprint(scenario), encode(scenario, {})])}.npz"
