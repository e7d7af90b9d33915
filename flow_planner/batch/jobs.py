"""From scenarios and goals to jobs, which hold everything that a worker needs."""

import contextlib
import dataclasses
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from flow_planner.batch.goals import NamedGoal
from flow_planner.batch.names import SUFFIX, check_distinct, slug
from flow_planner.batch.request import ArrayStore, JobRequest
from flow_planner.bundled import resolve_scenario
from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.domain import Domain, Goal
from flow_planner.model.frame import Origin
from flow_planner.model.scenario import Scenario
from flow_planner.model.shown_units import Units
from flow_planner.readers.notes import Notes
from flow_planner.readers.reader_cache import ReaderCache
from flow_planner.readers.region import Region
from flow_planner.readers.scenario import read_parts, top_section
from flow_planner.readers.scenario_parts.placing import holds
from flow_planner.readers.text import shown
from flow_planner.solver.background.worker import describe

Source = Scenario | str | os.PathLike[str]
ScenarioFactory = Callable[[NamedGoal | None], Scenario]


@dataclass(eq=False)
class Job:
    """One scenario and goal, for the file `name`.npz. It has a `request` for a worker, or else a `failure`."""

    stem: str
    name: str
    request: JobRequest | None = None
    failure: str = ""
    warnings: list[str] = field(default_factory=list)  # about its scenario's files
    units: Units = field(default_factory=Units)

    @property
    def file_name(self) -> str:
        """The name of its policy file."""
        return self.name + SUFFIX


def by_stem(scenarios: Source | Sequence[Source]) -> dict[str, Source]:
    """Return each scenario under the name that its files begin with."""
    listed = [scenarios] if isinstance(scenarios, Scenario | str | os.PathLike) else list(scenarios)
    if not listed:
        raise InputError("must name at least one", "scenarios")
    distinct: dict[Any, tuple[str, Source]] = {}
    for source in listed:
        if isinstance(source, Scenario):
            distinct[source] = slug(source.name), source
        else:
            path = checks.file_path(source)
            # Hidden files are scratch, so no policy file may be one.
            distinct[path.absolute()] = shown(path.stem).lstrip(".") or "scenario", source
    check_distinct(
        (stem, f"the Scenario named {source.name!r}" if isinstance(source, Scenario) else os.fspath(source))
        for stem, source in distinct.values()
    )
    return dict(distinct.values())


def plan_jobs(sources: dict[str, Source], goals: Sequence[NamedGoal] | None, store: ArrayStore) -> Iterator[Job]:
    """Read each scenario once, and yield its jobs. Their arrays go into `store`."""
    with contextlib.closing(ReaderCache(shared=True)) as cache:
        for stem, source in sources.items():
            wanted: Sequence[NamedGoal | None] = goals or [None]
            jobs = [Job(stem, f"{stem}.{slug(goal.name)}" if goal else stem) for goal in wanted]
            try:
                make, all_notes = _scenario_factory(source, goals, cache)
            except Exception as error:  # Whatever is wrong with one scenario, the others are solved.
                yield from (dataclasses.replace(job, failure=describe(error)) for job in jobs)
                continue
            finally:
                cache.trim()
            for job, goal in zip(jobs, wanted, strict=True):
                job.warnings = [warning for notes in all_notes for warning in notes.named_warnings]
                try:
                    job.request = store.request(scenario := make(goal), goal.name if goal else "")
                    job.units = scenario.units
                    job.warnings += _degree_warnings(goal, scenario)
                except Exception as error:
                    job.failure = describe(error)
                yield job


def _scenario_factory(
    source: Source, goals: Sequence[NamedGoal] | None, cache: ReaderCache
) -> tuple[ScenarioFactory, list[Notes]]:
    """Return a function from a goal to a scenario, and the notes. With `goals`, its own goal gives only a radius."""
    if isinstance(source, Scenario):
        parts = {spec.name: getattr(source, spec.name) for spec in dataclasses.fields(source)}
        return lambda goal: _with_goal(parts, goal, source.goal.radius) if goal else source, []
    top = top_section(resolve_scenario(source), needs_goal=not goals)
    if not goals:
        parts, all_notes = read_parts(top, cache)
        return top.locate_errors()(lambda _: Scenario(**parts)), all_notes
    # A domain that comes from the data is 3-D if the goal is.
    placeholder = {"position": [0, 0, 0] if all(goal.z is not None for goal in goals) else [0, 0]}
    top.values["goal"] = placeholder | (own := top.optional("goal").values)
    parts, all_notes = read_parts(top, cache, with_goal=False)
    return lambda goal: _with_goal(parts, goal, own.get("radius")), all_notes


def _with_goal(parts: dict[str, Any], goal: Any, usual_radius: Any) -> Scenario:
    domain, origin = parts["domain"], parts["origin"]
    if domain.dims == 3 and goal.z is None:
        raise InputError("needs a z, because the scenario is 3-D", "goal")
    if goal.radius is None and usual_radius is None:
        raise InputError("needs a radius, in its table or as the scenario's goal.radius", "goal")
    across = _in_metres(goal, domain, origin) if goal.geographic else goal.across
    placed: Any = Goal([*across, goal.z][: domain.dims], goal.radius or usual_radius, goal.by)
    return Scenario(**parts | {"goal": placed})


def _in_metres(goal: NamedGoal, domain: Domain, origin: Origin | None) -> tuple[Any, Any]:
    if origin is None:
        raise InputError("is in lon and lat, so the scenario needs an `origin` or a `domain: {lon, lat}`", "goal")
    lon, lat = goal.across
    if not holds(region := Region(domain, origin), lon, lat):
        hint = "; are lon and lat swapped?" if holds(region, lat, lon) else ""
        raise InputError(f"lon {lon:g}, lat {lat:g} is outside the domain{hint}", "goal")
    return origin.to_local(lon, lat)


def _degree_warnings(goal: NamedGoal | None, scenario: Scenario) -> list[str]:
    if goal is None or goal.geographic or scenario.origin is None or not any(goal.across):
        return []
    region = Region(scenario.domain, scenario.origin)
    is_like_degrees = holds(region, *goal.across) or holds(region, *goal.across[::-1])
    return ["x and y of the goals are read as metres from the origin; head degrees lon and lat"] * is_like_degrees
