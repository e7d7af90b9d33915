"""Imported only by the process that solvers are forked from, so that each begins with its kernels loaded."""

import contextlib

from flow_planner.solver.background.gc_freeze import frozen_for_gc

# A solver compiles what is missing, since it can report progress; and it meets any fault again, and reports that.
with frozen_for_gc(), contextlib.suppress(Exception):
    from flow_planner.solver.background import worker

    if worker.has_kernels():
        worker.load_kernels()
