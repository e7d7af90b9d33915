"""A batch from beginning to end."""

import contextlib
import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from flow_planner.batch.cluster import DaskCrew
from flow_planner.batch.folder import OutputFolder
from flow_planner.batch.goals import named_goals
from flow_planner.batch.jobs import Job, Source, by_stem, plan_jobs
from flow_planner.batch.label import Label
from flow_planner.batch.local import LocalCrew
from flow_planner.batch.order import Stock
from flow_planner.batch.tally import Tally
from flow_planner.batch.work import Answer
from flow_planner.errors import InputError, PolicyFileError
from flow_planner.model import checks
from flow_planner.model.domain import Goal
from flow_planner.policy.policy import Forecast
from flow_planner.solver.background.worker import has_kernels

SOLVED, UP_TO_DATE, FAILED = "solved", "up to date", "failed"


@dataclass(frozen=True)
class JobResult:
    """The result of one job of a batch: one scenario with one goal.

    Attributes:
        name: The job's name, which is its policy file's without `.npz`.
        status: "solved", "up to date" or "failed".
        file: The policy file, or None if the job failed.
        error: Why it failed; otherwise "".
        warnings: The warnings from reading and solving its scenario.
        alphas: Each policy's weight, from the fastest to the cheapest.
        front: Each policy's time in s and energy in J from the scenario's start; empty if it has no start.
        seconds: The wall time that solving took; 0 unless the status is "solved".
    """

    name: str
    status: str
    file: Path | None = None
    error: str = ""
    warnings: tuple[str, ...] = ()
    alphas: tuple[float, ...] = ()
    front: tuple[Forecast, ...] = ()
    seconds: float = 0.0


def solve_batch(
    scenarios: Source | Sequence[Source],
    folder: str | os.PathLike[str],
    goals: str | os.PathLike[str] | Mapping[str, Goal] | None = None,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    threads: int | None = None,
    progress: bool | Callable[[float, str], None] = False,
) -> list[JobResult]:
    """Solve each scenario for each goal, into one policy file each. Files that are up to date are skipped.

    A job that fails raises nothing: its result says why, and so does a FlowPlannerWarning.

    Args:
        scenarios: A `Scenario`, a scenario file or a bundled name; or a list of those.
        folder: Where to write the policy files. It is created if need be.
        goals: A CSV file of named goals, or a mapping from names to `Goal`. By default each scenario keeps its own.
        scheduler: The address of a Dask scheduler, such as "tcp://10.0.0.5:8786". By default jobs run on this machine.
        workers: The number of processes on this machine; by default, as many as its cores and memory allow.
        threads: The number of threads for each job; by default, its share of the cores, or 1 on Dask.
        progress: True to report on standard error, or a callback `progress(fraction, message)`, which may raise to
            cancel.

    Returns:
        One result for each job, ordered by scenario and then by goal.

    Raises:
        InputError: An argument, the table of goals, the folder or the cluster cannot be used.
    """
    workers, threads = (
        None if count is None else checks.integer(count, key, least=1, most=1024)
        for key, count in (("workers", workers), ("threads", threads))
    )
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError("must be an address, such as tcp://10.0.0.5:8786", "scheduler")
    if scheduler and workers:
        raise InputError("counts processes on this machine, so it cannot be given with a scheduler", "workers")
    sources, listed, stock = by_stem(scenarios), None if goals is None else named_goals(goals), Stock()
    output = OutputFolder(folder)
    with contextlib.closing(Tally(len(sources) * len(listed or [None]), progress)) as tally:
        ledger = _Ledger(output, tally)
        jobs = [ledger.enter(job) for job in plan_jobs(sources, listed, stock)]
        if due := [job for job in jobs if job not in ledger.results]:
            crew = DaskCrew(stock, scheduler, threads) if scheduler else LocalCrew(stock, workers, threads)
            with contextlib.closing(crew):
                tally.say("solving" if scheduler or has_kernels() else "compiling the solver, once, for about 30 s")
                _solve(due, crew, ledger, tally)
    return [ledger.results[job] for job in jobs]


def _solve(due: list[Job], crew: DaskCrew | LocalCrew, ledger: "_Ledger", tally: Tally) -> None:
    """A job whose worker was lost is tried again alone, so that it has the memory and takes no other down with it."""
    for attempt in range(crew.retries + 1):
        lost = []
        for news in crew.answers([job.order for job in due if job.order], alone=attempt > 0):
            if news is None:
                tally.tick()
                continue
            job, answer = due[news[0]], news[1]
            if answer.was_lost and attempt < crew.retries:
                lost.append(job)
                tally.say(f"{job.name}: {answer.failure}; it will be tried again")
            else:
                ledger.settle(job, answer)
        if not (due := lost):
            return


class _Ledger:
    """Keeps the folder and the `results` in step, and tells the user."""

    def __init__(self, output: OutputFolder, tally: Tally) -> None:
        self._output, self._tally = output, tally
        self._doubted: set[tuple[str, str]] = set()
        self.results: dict[Job, JobResult] = {}

    def enter(self, job: Job) -> Job:
        """Take a new job, and settle it at once if it needs no worker."""
        for doubt in job.doubts:
            if (job.stem, doubt) not in self._doubted:
                self._doubted.add((job.stem, doubt))
                self._tally.warn(f"{job.stem}: {doubt}")
        if job.order is None:
            self._fail(job, job.failure)
        elif label := self._output.up_to_date(job.file_name, job.order.fingerprint):
            self._succeed(job, UP_TO_DATE, label, 0.0)
        else:
            self._tally.tick()
        return job

    def settle(self, job: Job, answer: Answer) -> None:
        """Write a worker's answer, or record its failure."""
        if answer.label is None:
            return self._fail(job, answer.failure)
        try:
            self._output.write(job.file_name, answer.content)
        except PolicyFileError as error:
            return self._fail(job, str(error))
        self._succeed(job, SOLVED, answer.label, answer.seconds)

    def _succeed(self, job: Job, status: str, label: Label, seconds: float) -> None:
        front = tuple(Forecast(*(math.inf if cost is None else cost for cost in costs)) for costs in label.front)
        path, cautions = self._output.path / job.file_name, (*job.doubts, *label.warnings)
        self.results[job] = JobResult(job.name, status, path, "", cautions, tuple(label.alphas), front, seconds)
        for caution in label.warnings:
            self._tally.warn(f"{job.name}: {caution}")
        self._tally.say(f"{job.name}: {status}", counts=True)

    def _fail(self, job: Job, reason: str) -> None:
        error = reason + self._output.set_aside(job.file_name)
        self.results[job] = JobResult(job.name, FAILED, error=error, warnings=tuple(job.doubts))
        self._tally.warn(f"{job.name} failed: {error}")
        self._tally.say(f"{job.name}: {FAILED}", counts=True)
