"""`solve_batch`: planning the jobs, running them and recording their results."""

import contextlib
import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from flow_planner.batch.cluster import DaskExecutor
from flow_planner.batch.folder import OutputFolder
from flow_planner.batch.goals import named_goals
from flow_planner.batch.jobs import Job, Source, by_stem, plan_jobs
from flow_planner.batch.label import Label
from flow_planner.batch.local import LocalExecutor
from flow_planner.batch.progress import BatchProgress
from flow_planner.batch.request import ArrayStore
from flow_planner.batch.work import JobReply
from flow_planner.errors import InputError, PolicyFileError
from flow_planner.model import checks
from flow_planner.model.domain import Goal
from flow_planner.model.shown_units import Units
from flow_planner.policy.policy import Forecast
from flow_planner.solver.background.worker import has_kernels
from flow_planner.solver.work import COMPILE_SECONDS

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
        units: The units in which its scenario's results are shown. `front` is in SI all the same.
    """

    name: str
    status: str
    file: Path | None = None
    error: str = ""
    warnings: tuple[str, ...] = ()
    alphas: tuple[float, ...] = ()
    front: tuple[Forecast, ...] = ()
    seconds: float = 0.0
    units: Units = field(default_factory=Units)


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
    sources = by_stem(scenarios)
    listed = None if goals is None else named_goals(goals)
    store = ArrayStore()
    output = OutputFolder(folder)
    with contextlib.closing(BatchProgress(len(sources) * len(listed or [None]), progress)) as reporter:
        recorder = _Recorder(output, reporter)
        jobs = [recorder.add(job) for job in plan_jobs(sources, listed, store)]
        if pending := [job for job in jobs if job not in recorder.results]:
            executor = DaskExecutor(store, scheduler, threads) if scheduler else LocalExecutor(store, workers, threads)
            with contextlib.closing(executor):
                compiling = f"compiling the solver, once, for about {COMPILE_SECONDS} s"
                reporter.report("solving" if scheduler or has_kernels() else compiling)
                _solve(pending, executor, recorder, reporter)
    return [recorder.results[job] for job in jobs]


def _solve(
    pending: list[Job], executor: DaskExecutor | LocalExecutor, recorder: "_Recorder", reporter: BatchProgress
) -> None:
    """Run the jobs. One whose worker died is retried alone, so that it has all the memory and affects no other."""
    for attempt in range(executor.retries + 1):
        lost = []
        for event in executor.replies([job.request for job in pending if job.request], alone=attempt > 0):
            if event is None:
                reporter.tick()
                continue
            index, reply = event
            job = pending[index]
            if reply.was_lost and attempt < executor.retries:
                lost.append(job)
                reporter.report(f"{job.name}: {reply.failure}; it will be tried again")
            else:
                recorder.record(job, reply)
        if not (pending := lost):
            return


class _Recorder:
    """Writes each job's file, keeps its entry in `results`, and reports it."""

    def __init__(self, output: OutputFolder, reporter: BatchProgress) -> None:
        self._output = output
        self._reporter = reporter
        self._warned: set[tuple[str, str]] = set()
        self.results: dict[Job, JobResult] = {}

    def add(self, job: Job) -> Job:
        """Take a new job, and record its result at once if it needs no worker."""
        for warning in job.warnings:
            if (job.stem, warning) not in self._warned:
                self._warned.add((job.stem, warning))
                self._reporter.warn(f"{job.stem}: {warning}")
        if job.request is None:
            self._fail(job, job.failure)
        elif label := self._output.up_to_date(job.file_name, job.request.fingerprint):
            self._succeed(job, UP_TO_DATE, label, 0.0)
        else:
            self._reporter.tick()
        return job

    def record(self, job: Job, reply: JobReply) -> None:
        """Write the file from a worker's reply, or record its failure."""
        if reply.label is None:
            return self._fail(job, reply.failure)
        try:
            self._output.write(job.file_name, reply.content)
        except PolicyFileError as error:
            return self._fail(job, str(error))
        self._succeed(job, SOLVED, reply.label, reply.seconds)

    def _succeed(self, job: Job, status: str, label: Label, seconds: float) -> None:
        front = tuple(Forecast(*(math.inf if cost is None else cost for cost in costs)) for costs in label.front)
        path = self._output.path / job.file_name
        warning_texts = (*job.warnings, *label.warnings)
        self.results[job] = JobResult(
            job.name, status, path, "", warning_texts, tuple(label.alphas), front, seconds, job.units
        )
        for warning in label.warnings:
            self._reporter.warn(f"{job.name}: {warning}")
        self._reporter.report(f"{job.name}: {status}", counts=True)

    def _fail(self, job: Job, reason: str) -> None:
        error = reason + self._output.set_aside(job.file_name)
        self.results[job] = JobResult(job.name, FAILED, error=error, warnings=tuple(job.warnings))
        self._reporter.warn(f"{job.name} failed: {error}")
        self._reporter.report(f"{job.name}: {FAILED}", counts=True)
