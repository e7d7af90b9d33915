"""Imported only by the process that solvers are forked from, so that each begins with its kernels loaded."""

import contextlib

from flow_planner.solver.background.gc_freeze import frozen_for_gc

with frozen_for_gc():
    from flow_planner.solver.background import worker

    # A solver compiles what is missing, since it can report progress; and it meets any fault again, and reports that.
    with contextlib.suppress(Exception):
        if worker.has_kernels():
            worker.load_kernels()
