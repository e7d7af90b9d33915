"""Solving without disturbing the command loop.

The solver gets a process of its own at low priority. There it cannot hold the node's interpreter lock, it can be
stopped at once, and if it runs out of memory the node lives on.
"""

import multiprocessing
import os
import signal
import tempfile
import threading
import warnings
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from pathlib import Path

from flow_planner import load_policies, solve
from flow_planner.background import solution_cache
from flow_planner.errors import FlowPlannerError, FlowPlannerWarning
from flow_planner.model.scenario import Scenario
from flow_planner.policy.policy_set import PolicySet


class BackgroundSolve:
    """One solve, begun on construction. Once `done`, it has either `policies`, ready to fly, or a `failure`."""

    def __init__(self, scenario: Scenario, *, cached: bool = True) -> None:
        self.scenario, self._cached = scenario, cached
        self.policies: PolicySet | None = None
        self.failure = "the solve was cancelled"
        self.fraction = 0.0
        self.warnings: list[str] = []
        self._cancelled = threading.Event()
        self._thread = threading.Thread(target=self._run, name="solve")
        self._thread.start()

    @property
    def done(self) -> bool:
        """Whether it has ended, one way or the other."""
        return not self._thread.is_alive()

    def cancel(self) -> None:
        """Stop solving. This returns at once."""
        self._cancelled.set()

    def _run(self) -> None:
        try:
            policies = solution_cache.recall(self.scenario) if self._cached else None
            if policies is None:
                policies = self._solve_in_child()
            if policies is not None and not self._cancelled.is_set():
                make_ready(policies)
                self.policies = policies
        except Exception as error:  # Whatever went wrong, the node must hear of it and keep its old goal.
            self.failure = describe(error)

    def _solve_in_child(self) -> PolicySet | None:
        # Forking is not safe in a process that has DDS threads.
        context = multiprocessing.get_context("spawn")
        news, child_end = context.Pipe(duplex=False)
        # The child inherits this mask, so Ctrl-C reaches the node alone. Starting the tracker would clear it.
        resource_tracker.ensure_running()
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        with news, tempfile.TemporaryDirectory(prefix="flow_planner-") as folder:
            result = Path(folder) / "policies.npz"
            arguments = self.scenario, self._cached, result, child_end
            child = context.Process(target=_solve_and_save, args=arguments, daemon=True)
            with child_end:
                child.start()
            try:
                solved = self._follow(news)
            except EOFError:
                child.join()
                raise FlowPlannerError(f"the solver's process ended with code {child.exitcode}") from None
            finally:
                child.kill()
                child.join()
            return load_policies(result) if solved else None

    def _follow(self, news: Connection) -> bool:
        """Relay the child's news until it has saved its result, or the solve is cancelled."""
        while not self._cancelled.is_set():
            if not news.poll(0.05):
                continue
            kind, content = news.recv()
            if kind == "progress":
                self.fraction = content
            elif kind == "failed":
                raise FlowPlannerError(content)
            else:
                self.warnings = content
                return True
        return False


def make_ready(policies: PolicySet) -> None:
    """Do all the compiling and indexing that would otherwise delay the first command."""
    policies.warm_up()
    policies.knee()
    policies.scenario.clearance(policies.scenario.goal.position)
    policies._problem.prepare_causes()


def _solve_and_save(scenario: Scenario, cached: bool, result: Path, news: Connection) -> None:
    os.nice(5)

    def report(kind: str, content: object) -> None:
        try:
            news.send((kind, content))
        except BrokenPipeError:
            raise SystemExit from None  # The node has died.

    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", FlowPlannerWarning)
            solver = solution_cache.solve_cached if cached else solve
            policies = solver(scenario, progress=lambda fraction, _: report("progress", fraction))
        policies.warm_up()  # What is compiled here, the node only has to load.
        policies.save(result)
    except Exception as error:
        report("failed", describe(error))
    else:
        report("solved", [str(one.message) for one in caught if issubclass(one.category, FlowPlannerWarning)])


def describe(error: Exception) -> str:
    """Put any error in words for the log."""
    return str(error) if isinstance(error, FlowPlannerError) else f"{type(error).__name__}: {error}"
