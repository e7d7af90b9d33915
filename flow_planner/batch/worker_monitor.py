"""Telling from a Dask scheduler's description of its workers whether any of them can make progress."""

from collections import Counter
from typing import Any

from flow_planner.readers.text import MEGABYTE

STALL_TIMEOUT = 30.0  # s
# Longer than a heartbeat, which is how the scheduler learns that a worker has begun a job.
MOVE_AFTER = 10.0  # s
# The states of a task that occupies a thread. A paused worker finishes those, and begins no other.
_EXECUTING = ("executing", "long-running", "cancelled", "resumed")


class WorkerMonitor:
    """Follows the workers of the scheduler at `address`. One is stalled if it takes no jobs, and is finishing none."""

    def __init__(self, address: str) -> None:
        self.workers: dict[str, dict[str, Any]] = {}
        self._address = address
        self._now = 0.0
        self._stalled_since: dict[str, float] = {}
        self._all_stalled_since: float | None = None
        self._departures = 0

    @property
    def slots(self) -> int:
        """How many jobs the workers would begin at once."""
        return sum(worker["nthreads"] for worker in self.workers.values() if worker["status"] == "running")

    @property
    def can_progress(self) -> bool:
        """Whether some worker takes jobs, or is finishing one."""
        return self._all_stalled_since is None

    def is_stalled(self, address: str | None) -> bool:
        """Return whether a worker has been stalled for so long that its jobs should go to another."""
        return address in self._stalled_since and self._now >= self._stalled_since[address] + MOVE_AFTER

    def update(self, workers: dict[str, dict[str, Any]], now: float, *, is_fetching: bool = False) -> None:
        """Take the scheduler's `workers`. Raises OSError if for too long none has worked, or sent a result."""
        self._departures += len(self.workers.keys() - workers.keys())
        self.workers = workers
        self._now = now
        self._stalled_since = {
            address: self._stalled_since.get(address, now)
            for address, worker in workers.items()
            if worker["status"] != "running" and not _is_executing(worker)
        }
        if is_fetching or len(self._stalled_since) < len(workers):
            self._all_stalled_since = None
            self._departures = 0
            return
        if self._all_stalled_since is None:
            self._all_stalled_since = now
        if now >= self._all_stalled_since + STALL_TIMEOUT:
            raise ConnectionError(f"the scheduler at {self._address} has had {self._cause()}")

    def _cause(self) -> str:
        span = f"for {STALL_TIMEOUT:g} s"
        if self._departures:
            span += f", in which {self._departures} left or restarted, as when memory runs out"
        if not self.workers:
            return (
                f"no workers {span}; start some with `dask worker {self._address}`. "
                "If they keep restarting, their --memory-limit may be too low"
            )
        counts = Counter(worker["status"].replace("_", " ") for worker in self.workers.values())
        states = ", ".join(f"{count} {status}" for status, count in counts.items())
        cause = f"no worker that takes jobs {span} ({states})"
        for address, worker in self.workers.items():
            if worker["status"] == "paused" and worker["memory_limit"]:
                used, limit = (size / MEGABYTE for size in (worker["metrics"].get("memory", 0), worker["memory_limit"]))
                return (
                    f"{cause}. Dask pauses a worker that is short of memory, and {address} uses {used:.0f} MiB of its "
                    f"{limit:.0f} MiB; restart them with a higher --memory-limit, or with fewer on each machine"
                )
        return f"{cause}; start others with `dask worker {self._address}`"


def _is_executing(worker: dict[str, Any]) -> bool:
    return any(map(worker["metrics"].get("task_counts", {}).get, _EXECUTING))
