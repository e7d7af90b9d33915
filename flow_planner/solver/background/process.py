"""Solving without disturbing the command loop.

The solver gets a process of its own. There it cannot hold the node's interpreter lock, it can be stopped at once, and
if it runs out of memory the node lives on.
"""

import signal
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection

from flow_planner.errors import FlowPlannerError
from flow_planner.model.scenario import Scenario
from flow_planner.policy.file import unpacked
from flow_planner.policy.policy_set import PolicySet, solved_of
from flow_planner.solver import solution_cache
from flow_planner.solver.background import worker
from flow_planner.solver.background.fork_server import solver_context


class BackgroundSolve:
    """One solve, begun on construction. Once `done`, it has either `policies`, ready to fly, or a `failure`.

    Given a weight to do `first`, it has that one's policy, from `take_early`, long before.
    Its `stage` is `fraction` done. Policies that `look_up` returns are taken with no solve, and it then `was_found`.
    """

    def __init__(
        self,
        scenario: Scenario,
        *,
        first: float | None = None,
        cached: bool = True,
        look_up: Callable[[], PolicySet | None] | None = None,
    ) -> None:
        self.scenario, self._first, self._cached, self._look_up = scenario, first, cached, look_up
        self.was_found = False
        self._early: PolicySet | None = None
        self.policies: PolicySet | None = None
        self.failure = "the solve was cancelled"
        self.has_died = False  # Its process was lost, so the failure says nothing about the scenario.
        self.stage, self.fraction = worker.SOLVING, 0.0
        self.warnings: list[str] = []
        self._cancelled = threading.Event()
        self._thread = threading.Thread(target=self._run, name="solve")
        self._thread.start()

    @property
    def done(self) -> bool:
        """Whether it has ended, one way or the other."""
        return not self._thread.is_alive()

    def take_early(self) -> PolicySet | None:
        """Return the first policy, the first time that this is called after it is ready."""
        if (early := self._early) is not None:
            self._early = None
        return early

    def cancel(self) -> None:
        """Stop solving. This returns at once."""
        self._cancelled.set()

    def _run(self) -> None:
        try:
            if self._look_up and (found := self._look_up()) is not None:
                self.was_found, self.policies = True, make_ready(found)
            elif self._cached and (recalled := solution_cache.recall(self.scenario)) is not None:
                self.policies = make_ready(recalled)
            else:
                self._solve_in_child()
        except Exception as error:  # Whatever went wrong, the node must hear of it and keep its old goal.
            self.failure = worker.describe(error)

    def _solve_in_child(self) -> None:
        context = solver_context()
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})  # For a child that is spawned from this thread.
        news, child_end = context.Pipe(duplex=False)
        with news:
            job = worker.SolveJob.of(self.scenario, self._first)
            child = context.Process(target=worker.work, args=(job, child_end), daemon=True)
            with child_end:
                child.start()
            try:
                content = self._follow(news)
            except (EOFError, OSError):
                child.join()
                self.has_died = True
                raise FlowPlannerError(f"the solver's process ended with code {child.exitcode}") from None
            finally:
                child.kill()
                child.join()
        if content is not None:
            self.policies = make_ready(PolicySet(unpacked(content)))
            if self._cached:
                solution_cache.remember(self.scenario, content)

    def _follow(self, news: Connection) -> bytes | None:
        """Relay the child's news, and return its result unless the solve is cancelled."""
        while not self._cancelled.is_set():
            if not news.poll(0.1):
                continue
            kind, content = news.recv()
            if kind == worker.FAILED:
                raise FlowPlannerError(content)
            if kind not in (worker.FIRST, worker.WHOLE):
                self.stage, self.fraction = kind, content
                continue
            result, self.warnings = content
            if kind == worker.WHOLE:
                return result
            self._early = make_ready(PolicySet(unpacked(result)))
        return None


def make_ready(policies: PolicySet) -> PolicySet:
    """Do all the compiling and indexing that would otherwise delay the first command."""
    policies.warm_up()
    policies.knee()
    policies.scenario.clearance(policies.scenario.goal.position)
    solved_of(policies).problem.prepare_causes()
    return policies
