"""The planning service, which owns every solve. A request gives plans or a failure, and never an exception."""

import threading
from collections import deque
from dataclasses import replace
from enum import Enum, auto

from flow_planner.errors import InputError
from flow_planner.model.scenario import Scenario
from flow_planner.numerics.grid.layout import NarrowWater
from flow_planner.onboard.alerts import Code, Failure, Level, Notice
from flow_planner.onboard.clocks import OnboardClock
from flow_planner.onboard.planning.files import read_newer_file
from flow_planner.onboard.planning.grid_comparison import GridComparison, known_obstacles
from flow_planner.onboard.planning.request import Plan, Request, make_ready
from flow_planner.onboard.planning.stored_goals import StoredGoals
from flow_planner.policy.file import unpacked
from flow_planner.policy.policy_set import PolicySet, solved_of
from flow_planner.progress import Milestones
from flow_planner.solver import solution_cache
from flow_planner.solver.background import worker
from flow_planner.solver.background.process import SolverDiedError, solve_in_process


class Purpose(Enum):
    """There is at most one solve for each."""

    GOAL = auto()
    DETOUR = auto()
    FRONT = auto()  # The rest of a front whose first policy is in use.
    FILE = auto()
    DEADLINE = auto()
    PATH = auto()
    MISSION = auto()  # The rest of an order that has several legs.
    HOME = auto()
    PROPOSAL = auto()  # An order that the battery may not afford.


class PlanningJob:
    """One request, served by a thread. Its `stage` is `fraction` done."""

    def __init__(self, request: Request, stored: StoredGoals | None, clock: OnboardClock, log: deque[Notice]) -> None:
        self.request = request
        self.stage = worker.SOLVING
        self.fraction = 0.0
        self.results: deque[Plan | Failure] = deque()
        self.canceled = threading.Event()
        self._stored = stored
        self._clock = clock
        self._log = log
        try:
            # A scenario's shapes are not safe in two threads, so one that is in use is checked in the caller's.
            scenario = None if request.file else request.scenario()
            threading.Thread(target=self._run, args=(scenario,), name="solve").start()
        except Exception as error:
            self.results.append(_failure(error))

    def _run(self, scenario: Scenario | None) -> None:
        try:
            request = self.request
            if scenario is None:
                request = read_newer_file(request, self._clock, self._log)
                scenario = request.scenario()
            if (made := request.solved or self._look_up(request, scenario)) is None:
                return self._solve(request, scenario)
            if self._keeps_clear(make_ready(made), request):
                return self.results.append(Plan(request.world, request.position, made, source=request.source))
            self._solve(request, scenario if request.solved else _with_obstacles(made, request))
        except Exception as error:
            self.results.append(_failure(error))

    def _look_up(self, request: Request, scenario: Scenario) -> PolicySet | None:
        exactly = scenario if request.goal else None
        if self._stored and (found := self._stored.find(request.world, scenario.goal.position, exactly)):
            if Plan(request.world, request.position, found).has_route(request.start, self._time(found, request)):
                return found
            self._log.append(Notice("The goal is solved, as its file has no route from here", Level.WARN))
        return solution_cache.recall(scenario) if _is_cached(request) else None

    def _keeps_clear(self, policies: PolicySet, request: Request) -> bool:
        """Return whether policies that were made without the seen obstacles keep the margin from them even so."""
        if request.obstacles is None or request.start is None:
            return request.obstacles is None
        scenario, time = policies.scenario, self._time(policies, request)
        seen = GridComparison(request.obstacles, known_obstacles(scenario), None, 0.0)
        paths = (policy.route(request.start, time, quiet=True).positions for policy in policies)
        return all(seen.along(path).min() >= scenario.vehicle.radius + scenario.solver.margin for path in paths)

    def _solve(self, request: Request, scenario: Scenario) -> None:
        warned: list[str] = []
        job = worker.SolveJob.of(scenario, request.weight, request.narrow_water)
        for content, warnings, is_whole in solve_in_process(job, self._report, self.canceled):
            self._log.extend(Notice(text, Level.WARN) for text in warnings if text not in warned)
            warned = warnings
            policies = make_ready(PolicySet(unpacked(content)))
            if is_whole and _is_cached(request):
                solution_cache.remember(scenario, content)
            plan = Plan(request.world, request.position, policies, request.obstacles, is_whole, source=request.source)
            self.results.append(plan)

    def _report(self, stage: str, fraction: float) -> None:
        self.stage, self.fraction = stage, fraction

    def _time(self, policies: PolicySet, request: Request) -> float:
        return self._clock.policy_time(policies.scenario, request.now)


class PlanningService:
    """Keeps the `jobs` that have yet to give their last result. Call it from one thread only."""

    def __init__(self, policy_folder: str, clock: OnboardClock, log: deque[Notice]) -> None:
        self.jobs: dict[Purpose, PlanningJob] = {}
        self._stored = StoredGoals(policy_folder, log) if policy_folder else None
        self._clock = clock
        self._log = log
        self._narrow_water: NarrowWater | None = None
        self._milestones = Milestones(lambda line: log.append(Notice(line)))

    @property
    def foremost(self) -> PlanningJob | None:
        """The job for the vehicle's own route whose progress matters most."""
        purposes = Purpose.GOAL, Purpose.DETOUR, Purpose.FRONT, Purpose.MISSION
        return next(filter(None, map(self.jobs.get, purposes)), None)

    def submit(self, purpose: Purpose, request: Request) -> None:
        """Begin a job, in place of any for the same purpose."""
        self.cancel(purpose)
        stored = self._stored if purpose in (Purpose.GOAL, Purpose.FILE, Purpose.PATH) else None
        request = replace(request, now=self._clock.now, narrow_water=self._narrow_water)
        self.jobs[purpose] = job = PlanningJob(request, stored, self._clock, self._log)
        if job is self.foremost:
            self._milestones.restart()

    def build_on(self, plan: Plan) -> None:
        """Have later solves reuse the part of a plan's grid that no goal changes. Seen obstacles may come and go."""
        if plan.obstacles is None and plan.goal.by is None:
            self._narrow_water = solved_of(plan.policies).problem.layout.narrow_water or self._narrow_water

    def cancel(self, *purposes: Purpose) -> None:
        """Stop some jobs. This returns at once."""
        for purpose in purposes:
            if (job := self.jobs.pop(purpose, None)) is not None:
                job.canceled.set()

    def poll(self, purpose: Purpose) -> Plan | Failure | None:
        """Return a job's next result, if it has one. The job goes on only after a plan that is not whole."""
        if (job := self.jobs.get(purpose)) is None:
            return None
        if job is self.foremost:
            once = " the solver, which happens once" * (job.stage == worker.COMPILING)
            self._milestones.reached(job.stage.capitalize() + once, job.fraction)
        result = job.results.popleft() if job.results else None
        if isinstance(result, Plan):
            self.build_on(result)
        if isinstance(result, Failure) or (result is not None and result.is_whole):
            del self.jobs[purpose]
        return result

    def fill_front(self, purpose: Purpose) -> None:
        """Let a job whose plan has been taken go on as FRONT, which frees its purpose."""
        self.cancel(Purpose.FRONT)
        if purpose in self.jobs:
            self.jobs[Purpose.FRONT] = self.jobs.pop(purpose)


def _is_cached(request: Request) -> bool:
    """Seen obstacles and exact deadlines do not come again."""
    return request.obstacles is None and not request.is_single


def _with_obstacles(stored: PolicySet, request: Request) -> Scenario:
    return replace(request, world=stored.scenario, goal=stored.scenario.goal).scenario()


def _failure(error: Exception) -> Failure:
    codes: dict[str | None, Code] = {"goal": "no_route", "stops": "no_route", "goal.position": "goal_occupied"}
    if isinstance(error, InputError):
        return Failure(codes.get(error.key, "solver_failed"), str(error))
    is_chance = isinstance(error, SolverDiedError | OSError | MemoryError | RuntimeError)
    return Failure("solver_died" if is_chance else "solver_failed", worker.describe(error))
