"""The fork server from which solver processes are started.

Forking a process that has DDS threads is not safe, and a fresh one takes seconds to import its libraries. So they are
forked from a server that has done that once.
"""

import multiprocessing
import signal
from multiprocessing import forkserver, resource_tracker
from typing import Any


def solver_context() -> Any:
    """Return the `multiprocessing` context for solvers. The server warms up in the background from the first call."""
    # The server inherits this mask, so Ctrl-C reaches the node alone. Starting the tracker would clear it.
    resource_tracker.ensure_running()
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        forkserver.set_forkserver_preload(["flow_planner.solver.background.preload"])
        forkserver.ensure_running()
    except OSError:  # There is nowhere to put its socket.
        return multiprocessing.get_context("spawn")
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    return multiprocessing.get_context("forkserver")
