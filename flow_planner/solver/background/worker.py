"""What happens in a solver's process."""

import dataclasses
import os
import warnings
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from flow_planner.errors import FlowPlannerError, FlowPlannerWarning, InputError
from flow_planner.model.areas import Area
from flow_planner.model.domain import Domain, Goal
from flow_planner.model.flows import LambVortex
from flow_planner.model.obstacles import Circle
from flow_planner.model.scenario import Scenario
from flow_planner.model.settings import SolverSettings
from flow_planner.model.vehicle import Vehicle
from flow_planner.numerics.grid.layout import NarrowWater
from flow_planner.numerics.jit.cache import is_compiled
from flow_planner.numerics.jit.compiler import watching_compilation
from flow_planner.policy.codec import decode, encode
from flow_planner.policy.controller import rollout
from flow_planner.policy.file import packed
from flow_planner.solver import sweeps
from flow_planner.solver.solve import solve, solve_whole

COMPILING, SOLVING, FILLING = "compiling", "solving", "filling in the front"
FIRST, WHOLE, FAILED, CRASHED = "first", "whole", "failed", "crashed"
NICENESS = 5


class SolveJob(NamedTuple):
    """An encoded scenario to solve. A vehicle that waits for it names the weight that it wants `first`.

    The narrow water that is `known` from an earlier solve need not be found again.
    """

    encoded: Any
    arrays: dict[str, Any]
    first: float | None
    known: NarrowWater | None

    @classmethod
    def of(cls, scenario: Scenario, first: float | None, known: NarrowWater | None = None) -> "SolveJob":
        """Take only a scenario's content. Another thread may be filling its caches, so it cannot be pickled."""
        arrays: dict[str, Any] = {}
        return cls(encode(scenario, arrays), arrays, first, known)


def has_kernels() -> bool:
    """Return whether an earlier run has compiled the solver and the controller."""
    return is_compiled(sweeps.__name__) and is_compiled(rollout.__name__)


def load_kernels() -> None:
    """Compile or load all that solving and steering call, by doing a little of both."""
    parts = Domain((0, 9), (0, 9)), Goal((8, 8), 2), Vehicle(max_speed=1, radius=0.5), LambVortex((2, 6), 1, 9)
    slow = Area(Circle((7, 2), 1), speed_limit=0.5)
    scenario = Scenario(*parts, Circle((4, 4), 1), start=(1, 1), solver=SolverSettings(alphas=3), areas=slow)
    solve(scenario, threads=1).warm_up()


def work(job: SolveJob, news: Connection) -> None:
    """Do a job, and send news of it: a stage and its fraction, policies and their warnings, or why it failed.

    Policies go down the pipe as the bytes of a policy file, so that a full disk cannot lose them.
    """

    def report(kind: str, content: object) -> None:
        try:
            news.send((kind, content))
        except BrokenPipeError:
            os._exit(0)  # The node has died.

    def deliver(name: str, scenario: Scenario, stage: str, known: NarrowWater | None) -> NarrowWater | None:
        report(stage, 0.0)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", FlowPlannerWarning)
            solved = solve_whole(scenario, lambda done, _: report(stage, done), known=known)
        cautions = [str(one.message) for one in caught if issubclass(one.category, FlowPlannerWarning)]
        report(name, (packed(solved), cautions))
        return solved.problem.layout.narrow_water

    try:
        if job.first is None:
            os.nice(NICENESS)
        if not has_kernels():
            with watching_compilation(lambda fraction: report(COMPILING, fraction)):
                load_kernels()
        scenario = decode(job.encoded, job.arrays)
        settings = scenario.solver
        has_one = settings.method != "mepi" and settings.weight_count == 1
        if job.first is None or has_one:
            deliver(WHOLE, scenario, SOLVING, job.known)
            return
        alone = dataclasses.replace(settings, method="cpi", transform="harmonic", alphas=(job.first,))
        known = deliver(FIRST, dataclasses.replace(scenario, solver=alone), SOLVING, job.known)
        os.nice(NICENESS)  # Nobody is waiting any more.
        deliver(WHOLE, scenario, FILLING, known)
    except InputError as error:
        report(FAILED, (error.reason, error.key))
    except Exception as error:
        report(CRASHED, (describe(error), None))


def describe(error: BaseException) -> str:
    """Put any error in words for the log."""
    return str(error) if isinstance(error, FlowPlannerError) else f"{type(error).__name__}: {error}"
