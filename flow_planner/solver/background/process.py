"""Solving without disturbing the command loop.

The solver gets a process of its own. There it cannot hold the node's interpreter lock, it can be stopped at once, and
if it runs out of memory the node lives on.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from typing import NamedTuple

from flow_planner.errors import FlowPlannerError, InputError
from flow_planner.solver.background import worker
from flow_planner.solver.background.fork_server import solver_context


class SolverDiedError(FlowPlannerError):
    """The solver's process was lost, which says nothing about the scenario."""


class Delivery(NamedTuple):
    """The bytes of a policy file, with the solver's warnings. Unless it `is_whole`, the rest of the front follows."""

    content: bytes
    warnings: list[str]
    is_whole: bool


def solve_in_process(
    job: worker.SolveJob, progress: Callable[[str, float], None], canceled: threading.Event
) -> Iterator[Delivery]:
    """Yield the policy for the job's `first` weight, if it has one, and then the whole front. It blocks its thread."""
    context = solver_context()
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})  # For a child that is spawned from this thread.
    pipe, child_end = context.Pipe(duplex=False)
    child = context.Process(target=worker.work, args=(job, child_end), daemon=True)
    with pipe:
        with child_end:
            child.start()
        try:
            while not canceled.is_set():
                if not pipe.poll(0.1):
                    continue
                kind, content = pipe.recv()
                if kind in (worker.FAILED, worker.CRASHED):
                    reason, key = content
                    raise InputError(reason, key) if kind == worker.FAILED else SolverDiedError(reason)
                if kind not in (worker.FIRST, worker.WHOLE):
                    progress(kind, content)
                    continue
                yield Delivery(content[0], content[1], kind == worker.WHOLE)
                if kind == worker.WHOLE:
                    return
        except (EOFError, OSError):
            child.join()
            raise SolverDiedError(f"the solver's process ended with code {child.exitcode}") from None
        finally:
            child.kill()
            child.join()
