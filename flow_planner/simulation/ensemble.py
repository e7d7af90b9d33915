"""Simulating a policy in forecasts that it was not solved for."""

import contextlib
import math
import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace as changed
from datetime import datetime
from pathlib import Path
from typing import Any

from flow_planner.errors import FlowPlannerWarning, InputError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.dates import Moment, moment
from flow_planner.model.scenario import Scenario
from flow_planner.model.units import ENERGY, SHARE
from flow_planner.policy.battery_range import exceeds_battery
from flow_planner.policy.policy import Forecast, Policy
from flow_planner.policy.policy_set import PolicySet
from flow_planner.readers.currents.grib.decoder import remembering_headers
from flow_planner.readers.currents.joining import open_joined
from flow_planner.readers.currents.members import MemberFiles, list_members
from flow_planner.readers.notes import Notes
from flow_planner.readers.text import matching
from flow_planner.simulation.alignment import DepartureTime, align, leaving_at
from flow_planner.simulation.flight import MAX_TIMEOUT_FACTOR, fly
from flow_planner.simulation.member_sea import MemberSea
from flow_planner.simulation.substitution import Substitution, reading_options, substitute
from flow_planner.simulation.trial import Member, Trial

USUAL_SHARE = 0.9
# No current keeps up this many m/s over a whole domain, and most winds do.
WIND_LIKE_SPEED = 3.0


@remembering_headers()
def fly_against(
    policies: PolicySet,
    path: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    alpha: float | None = None,
    *,
    deadline: Moment | None = None,
    energy_budget: float | None = None,
    share: float | None = None,
    at: Any = None,
    time: Moment = 0.0,
    replace: int | Sequence[int] | None = None,
    progress: Callable[[float, str], None] | None = None,
    **keys: Any,
) -> Trial:
    """Simulate a policy in another forecast, or in each member of an ensemble, to test its robustness.

    The other files replace the scenario's files of the same kind, current or wind. Give exactly one of `alpha`,
    `deadline` and `energy_budget`. If no policy meets the request there is only a warning, so check `Trial.passed`.

    Args:
        policies: The solved policies.
        path: A NetCDF, GRIB or CSV file, a glob pattern, or a list of those.
        alpha: Test the policy for this weight, from 0 to 1.
        deadline: Find the cheapest policy that arrives within this many seconds of leaving, or by this datetime.
        energy_budget: Find the fastest policy that uses at most this energy, in J.
        share: The fraction of the members that must succeed; by default 0.9, or 1 with `alpha`.
        at: The start position in m; by default, the scenario's.
        time: When to leave: seconds on the scenario's clock, or a timezone-aware datetime.
        replace: The index or indices in `scenario.flow` of the terms to replace.
        progress: A callback `progress(fraction, message)`, called before each member.
        **keys: How to read the files, as for a scenario's `file` flow: `variables`, `units`, `depth`, `components`,
            `direction`, `select`, `missing` and `scale`.

    Returns:
        The trial of the best policy that meets the request, or else of the one that comes nearest.

    Raises:
        InputError: An argument or a file cannot be used.
        NoRouteError: There is no route from the start even in the scenario's own flow.
    """
    if sum(request is not None for request in (alpha, deadline, energy_budget)) != 1:
        raise InputError("give exactly one of alpha, deadline and energy_budget")
    usual = USUAL_SHARE if alpha is None else 1.0
    wanted = checks.number(usual if share is None else share, "share", SHARE, above=0, most=1)
    budget = None if energy_budget is None else checks.number(energy_budget, "energy_budget", ENERGY, least=0)
    plan = policies.scenario
    paths = _paths(path)
    if at is None and plan.start is None:
        raise InputError("is needed to say where the voyage begins, since the scenario has no start", "at")
    start = checks.array(plan.start if at is None else at, "at", f"{plan.dims} coordinates", (plan.dims,))
    notes = Notes(paths[0])
    leaving = leaving_at(plan, time, notes)
    allowed = None if deadline is None else _seconds_allowed(plan, deadline, leaving)
    candidates = list(policies) if alpha is None else [policies.select(alpha, time=leaving.time)]
    forecasts = {policy: policy.predict(start, leaving.time, quiet=True).time for policy in candidates}
    if not (routed := [policy for policy in candidates if math.isfinite(forecasts[policy])]):
        candidates[0].command(start, leaving.time)  # Raises, and says why.

    members = list_members(paths, given := reading_options(keys))
    with open_joined(members[0].paths, members[0].options(given)) as source:
        substitution = substitute(plan, source.is_wind, replace, keys, notes)
        is_wind = source.is_wind
        clock = align(plan, substitution, source.times, leaving, notes)
    plan = changed(plan, start=start)
    longest = MAX_TIMEOUT_FACTOR * max(map(forecasts.__getitem__, routed))
    flown: list[list[Member]] = []
    for member in members:  # Only one member's flow is held at a time.
        if progress:
            progress(len(flown) / len(members), f"member {member.name}")
        with _naming_member(member, len(members)), open_joined(member.paths, member.options(clock.options)) as source:
            if source.is_wind != is_wind:
                raise InputError("of this member and the first, one holds wind and the other a current")
            sea = MemberSea(plan, source, substitution, clock, leaving.time, longest)
        _copy_warnings(source.notes, member, notes)
        if not flown:
            _warn_if_like_wind(sea, substitution, replace is not None or "scale" in keys, notes)
            land = tuple(sea.land)
            facts = source.notes.facts
        flown.append(_fly_through(sea, member.name, routed, start, leaving.time))

    reading = "; ".join(
        [str(substitution), *(f"{key}: {facts[f'{key}_used']}" for key in ("time", "depth") if f"{key}_used" in facts)]
    )
    date = leaving.time + clock.shift if clock.dated else leaving.date
    trials = tuple(
        Trial(policy, outcomes, wanted, allowed, budget, leaving.time, date, reading, land)
        for policy, outcomes in zip(routed, zip(*flown, strict=True), strict=True)
    )
    best = changed(min(trials, key=_rank), tradeoffs=trials if alpha is None else ())
    for warning in (*notes.named_warnings, *_trial_warnings(best, policies)):
        warnings.warn(warning, FlowPlannerWarning, stacklevel=3)
    return best


def _paths(path: Any) -> list[Path]:
    names = path if isinstance(path, list | tuple) else [path]
    if not names or not all(isinstance(name, str | os.PathLike) for name in names):
        raise InputError("must be a file, a pattern, or a list of those", "path")
    return list(dict.fromkeys(found for name in names for found in matching(Path(), os.fspath(name))))


def _seconds_allowed(plan: Scenario, deadline: Moment, leaving: DepartureTime) -> float:
    if not isinstance(due := moment(deadline, "deadline"), datetime):
        return checks.number(due, "deadline", least=0)
    if leaving.date is None:
        raise InputError("is a date, but the voyage has none; give seconds, or `time` as an instant too", "deadline")
    if due.timestamp() < leaving.date:
        raise InputError("comes before the voyage begins", "deadline")
    return due.timestamp() - leaving.date


@contextlib.contextmanager
def _naming_member(member: MemberFiles, count: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        remedy = ". The depth is the plan's unless one is given, and 0 is the surface" * (error.key == "depth")
        raise InputError(f"{member.paths[0].name}{f', member {member.name}' * (count > 1)}: {error}{remedy}") from None


def _copy_warnings(found: Notes, member: MemberFiles, notes: Notes) -> None:
    for warning in found.warnings:
        if member.select or "no member is used" not in warning:  # The others are flown too.
            notes.add_warning(warning)


def _warn_if_like_wind(sea: MemberSea, substitution: Substitution, is_confirmed: bool, notes: Notes) -> None:
    """Warn of a "current" as fast as a wind: read without a `scale`, a wind would push many times too hard."""
    if (
        substitution.is_wind
        or is_confirmed
        or substitution.options.scale != 1
        or (speed := sea.mean_speed()) < WIND_LIKE_SPEED
    ):
        return
    problem = f"it is read as a current, but its mean speed of {speed:.3g} m/s is more like a wind's"
    if any(getattr(term, "is_wind", False) for term in substitution.kept):
        raise InputError(f"{notes.path.name}: {problem}; say which term it stands for with `replace`")
    notes.add_warning(f"{problem}; if it is one, give it a `scale`")


def _fly_through(sea: MemberSea, name: str, policies: list[Policy], start: Array, time: float) -> list[Member]:
    # Until the flow stops changing, a vehicle that makes no headway may only be waiting for it to turn.
    changing = sea.end - time if sea.end < math.inf else max(sea.flow.period or 0.0, sea.scenario.period or 0.0)
    flights = fly(sea.scenario, policies, [start] * len(policies), time, sea=sea, wait=changing)
    return [sea.result_of(name, flight, time) for flight in flights]


def _rank(trial: Trial) -> tuple[float, ...]:
    """Rank passing trials by the cost that is not limited, and after them the others by how near they come."""
    limited, free = (trial.energy, trial.time) if trial.deadline is None else (trial.time, trial.energy)
    return (0, free.median, free.least) if trial.passed else (1, -trial.share, limited.median, limited.least)


def _trial_warnings(trial: Trial, policies: PolicySet) -> Iterator[str]:
    problems = {
        "the vehicle does not arrive": sum(not member.arrived for member in trial.members),
        "the battery cannot finish the voyage and keep its reserve": sum(
            exceeds_battery(policies, Forecast(member.time, member.energy), trial.left) for member in trial.members
        ),
        "the flight outlasts the forecast, and is not counted as a success": sum(
            member.route.past_forecast > 0 for member in trial.members
        ),
        "the flight goes beyond the file's edge, and is not counted as a success": sum(
            member.beyond_data > 0 for member in trial.members
        ),
        "the flight crosses missing samples, which are taken as still water": sum(
            member.in_gaps > 0 for member in trial.members
        ),
    }
    for problem, count in problems.items():
        if count:
            yield f"in {count} of {len(trial.members)} members {problem}"
    if trial.tradeoffs and not trial.passed:
        yield f"no tradeoff succeeds in {100 * trial.wanted:.4g}% of the members; the nearest does in {trial.share:.0%}"
