"""Running a solve's independent pieces on every core, and reporting how far it has come."""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from flow_planner.model import checks
from flow_planner.numerics.jit.cache import is_compiled
from flow_planner.numerics.jit.compiler import watching_compilation
from flow_planner.numerics.jit.thread_pool import thread_pool
from flow_planner.progress import Estimate, Milestones
from flow_planner.solver import sweeps

Result = TypeVar("Result")
Progress = Callable[[float, str], None]

WATCH_PERIOD = 0.25
COMPILE_SECONDS = 60
COMPILING = f"Compiling the solver. This happens once, and takes about {COMPILE_SECONDS} s."


class Work:
    """A thread pool and a progress report. Tasks of one `map` are independent, so results do not depend on timing."""

    def __init__(self, pool: ThreadPoolExecutor, threads: int, report: Progress) -> None:
        self._pool = pool
        self._threads = threads
        self._report = report
        self._span = (0.0, 1.0)
        self._fraction = 0.0
        self._message = ""
        self._is_cancelled = False
        self._estimate = Estimate()

    def map(
        self, function: Callable[..., Result], *arguments: Iterable[Any], watch: Callable[[], None] | None = None
    ) -> list[Result]:
        """Call `function` on each set of arguments, in parallel. `watch` is called now and then, to report."""
        futures = [self._pool.submit(function, *each) for each in zip(*arguments, strict=True)]
        try:
            for future in futures:
                while watch and not wait([future], WATCH_PERIOD).done:
                    watch()
                future.result()
                self._report(self._fraction, self._message)  # Gives the caller its chance to cancel.
        except BaseException:
            self._is_cancelled = True
            raise
        return [future.result() for future in futures]

    def take_turns(self, tasks: Sequence[Iterator[None]], watch: Callable[[], None]) -> None:
        """Run long tasks that pause now and then. The last few take turns, so that no thread idles while one ends."""
        waiting = deque(tasks)

        def work_through(thread: int) -> None:
            while (task := _first_of(waiting)) is not None:
                for _ in task:
                    self.check()
                    if 0 < len(waiting) < self._threads:
                        waiting.append(task)
                        break

        self.map(work_through, range(min(self._threads, len(tasks))), watch=watch)

    def check(self) -> None:
        """Raise CancelledError if the solve has been cancelled. Long tasks call this now and then."""
        if self._is_cancelled:
            raise CancelledError

    def reached(self, fraction: float, message: str) -> None:
        """Report that this share of the current part is done."""
        start, end = self._span
        self._fraction = max(self._fraction, start + min(fraction, 1.0) * (end - start))
        self._message = "; ".join(filter(None, [message, self._estimate.remark(self._fraction)]))
        self._report(self._fraction, self._message)

    @contextmanager
    def part(self, first: float, last: float) -> Iterator[None]:
        """Map the progress that the block reports onto this interval of the current part."""
        outer = start, end = self._span
        self._span = start + first * (end - start), start + last * (end - start)
        yield
        self._span = outer


def _first_of(waiting: deque[Result]) -> Result | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None


@contextmanager
def working(progress: bool | Progress, threads: int | None) -> Iterator[Work]:
    """Start the threads, and show progress if `progress` is True."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    count = (cores or 1) if threads is None else checks.integer(threads, "threads", least=1, most=1024)
    with ExitStack() as stack:
        pool = stack.enter_context(thread_pool(count))
        report = progress if callable(progress) else _shown(stack) if progress else lambda fraction, message: None
        work = Work(pool, count, report)
        if not is_compiled(sweeps.__name__):
            if progress is True:
                print(COMPILING, file=sys.stderr, flush=True)
            work.reached(0.0, "compiling")
        yield work
        work.reached(1.0, "done")


def _shown(stack: ExitStack) -> Progress:
    """Return a report on standard error. A thread of its own keeps it moving, however long a piece of work takes."""
    show = _as_bar(stack) if sys.stderr.isatty() else _as_lines()
    ended = threading.Event()
    latest = ["Solving", 0.0, ""]

    def keep_showing() -> None:
        while not ended.wait(WATCH_PERIOD):
            show(*latest)

    def end() -> None:
        ended.set()
        ticker.join()
        show(*latest)

    def report(fraction: float, message: str, stage: str = "Solving") -> None:
        latest[:] = stage, fraction, message

    (ticker := threading.Thread(target=keep_showing, daemon=True)).start()
    stack.callback(end)
    stack.enter_context(watching_compilation(lambda fraction: report(fraction, "", "Compiling")))
    return report


def _as_lines() -> Callable[..., None]:
    lines = Milestones(lambda line: print(line, file=sys.stderr, flush=True))
    return lambda stage, fraction, message: lines.reached(stage, fraction)


def _as_bar(stack: ExitStack) -> Callable[..., None]:
    from tqdm import tqdm

    layout = "Solving {percentage:3.0f}% |{bar:30}| {elapsed} {desc}"
    bar = stack.enter_context(tqdm(total=1.0, bar_format=layout, delay=0.5, miniters=0, mininterval=0))

    def show(stage: str, fraction: float, message: str) -> None:
        is_solving = stage == "Solving"
        bar.set_description_str(message if is_solving else f"compiling, {fraction:.0%}", refresh=False)
        bar.update(min(fraction, 1.0) - bar.n if is_solving else 0)

    return show
