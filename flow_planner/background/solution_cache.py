"""Solutions kept on disk under the hash of their scenario."""

import contextlib
import shutil
from collections.abc import Callable
from pathlib import Path

from flow_planner.errors import PolicyFileError
from flow_planner.files import cache_folder, replacing
from flow_planner.model.scenario import Scenario
from flow_planner.policy.codec import fingerprint
from flow_planner.policy.policy_set import PolicySet, load_policies
from flow_planner.solver.solve import solve

MOST_BYTES = 10**9


def recall(scenario: Scenario) -> PolicySet | None:
    """Return the cached solution, or None if there is none or it is damaged."""
    path = _path(scenario)
    if path is None:
        return None
    try:
        policies = load_policies(path)
    except PolicyFileError:
        return None
    with contextlib.suppress(OSError):
        path.touch()
    return policies


def remember(scenario: Scenario, policies: PolicySet | Path) -> None:
    """Cache a solution or its file, and drop those unused for longest. A full disk only costs a later solve."""
    path = _path(scenario)
    if path is None:
        return
    with contextlib.suppress(OSError, PolicyFileError):
        if isinstance(policies, PolicySet):
            policies.save(path)
        else:
            with replacing(path) as scratch:
                shutil.copyfile(policies, scratch)
        others = [(other.stat(), other) for other in path.parent.glob("[!.]*.npz") if other != path]
        total = path.stat().st_size
        for status, other in sorted(others, key=lambda entry: -entry[0].st_mtime):
            total += status.st_size
            if total > MOST_BYTES:
                other.unlink()


def solve_cached(scenario: Scenario, progress: bool | Callable[[float, str], None] = False) -> PolicySet:
    """Return the solution of a scenario, solving it only if it is not in the cache."""
    policies = recall(scenario)
    if policies is None:
        policies = solve(scenario, progress=progress)
        remember(scenario, policies)
    return policies


def _path(scenario: Scenario) -> Path | None:
    folder = cache_folder("solutions")
    return folder / f"{fingerprint(scenario)}.npz" if folder else None
