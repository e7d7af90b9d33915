"""Aligning another file's times with a plan's clock."""

import math
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from flow_planner.errors import InputError
from flow_planner.model.dates import Moment, moment, show_date
from flow_planner.model.sampled_flow import SampledFlow
from flow_planner.model.scenario import Scenario
from flow_planner.model.span import Coverage
from flow_planner.readers.currents.options import CurrentOptions
from flow_planner.readers.currents.times import TimeAxis, coverage_of
from flow_planner.readers.notes import Notes
from flow_planner.simulation.substitution import Substitution


class DepartureTime(NamedTuple):
    """When a voyage begins: its `time` on the plan's clock, and its `date` in seconds from 1970 if it has one."""

    time: float
    date: float | None


class Alignment(NamedTuple):
    """The file is read with `options`. Its flow's clock is `shift` ahead of the plan's, and is dated if `dated`."""

    options: CurrentOptions
    shift: float = 0.0
    follows: bool = False
    dated: bool = False

    def span(self, times: TimeAxis, leaving: float, longest: float) -> Coverage | None:
        """Return the times to read from a file that is followed in time. They must include the departure."""
        if not self.follows:
            return None
        steps = coverage_of(times, self.options)
        first = leaving + self.shift
        if steps is None or not _holds(steps, first):
            when = Coverage(first, first, self.dated).show(first)
            raise InputError(f"the voyage begins at {when}, but the file has {times}; `time` says when to leave")
        return Coverage(first, min(steps.last, first + longest), steps.dated)


def leaving_at(scenario: Scenario, time: Moment, notes: Notes) -> DepartureTime:
    """Convert a departure to the plan's clock. A date is accepted even for a steady or periodic plan."""
    if not isinstance(given := moment(time, "time"), datetime) or scenario.forecast:
        seconds = scenario.seconds(given)
        if scenario.runs_on:
            scenario.check_begun(seconds)
        return DepartureTime(
            seconds, scenario.epoch + seconds if scenario.forecast and scenario.epoch is not None else None
        )
    date = given.timestamp()
    if not scenario.period:
        return DepartureTime(0.0, date)
    cycles = [term for term in scenario.flow if term.repeats_every]
    beginnings = {term.began if isinstance(term, SampledFlow) else None for term in cycles}
    if len(beginnings) > 1 or (began := beginnings.pop()) is None:
        notes.add_warning("the plan's cycle has no one date, so it is taken to begin as the vehicle leaves")
        return DepartureTime(0.0, date)
    return DepartureTime((date - began) % scenario.period, date)


def align(
    scenario: Scenario, substitution: Substitution, times: TimeAxis, leaving: DepartureTime, notes: Notes
) -> Alignment:
    """Follow the file's steps where the voyage's date is among them, and otherwise read it as the replaced term was."""
    options = substitution.options
    time = substitution.shared("time")
    period = substitution.shared("period")
    if len(set(times.values.tolist())) == 1:
        if any(term.varies for term in substitution.replaced.values()) or (times.calendar and leaving.date is not None):
            notes.add_warning(f"the file has {times}, which is used throughout the voyage")
        return Alignment(options)
    if time is not None or period is not None:
        steps = coverage_of(times, options) if times.calendar else None
        is_asked_for = leaving.date is not None and not scenario.forecast
        if not (steps and leaving.date is not None and (is_asked_for or _holds(steps, leaving.date))):
            return _cycle(scenario, substitution, times, notes) if period else Alignment(replace(options, time=time))
    steps = coverage_of(times, options)
    assert steps is not None
    if leaving.date is not None:
        if not steps.dated:
            raise InputError(f"the voyage has a date, but the file has {times} and no dates to line it up by")
        return Alignment(options, leaving.date - leaving.time, True, True)
    if scenario.coverage and not steps.dated:
        return Alignment(options, scenario.coverage.first, True)
    remedy = "; give `time` as an instant to leave at another" * (steps.dated and not scenario.forecast)
    notes.add_warning(f"the plan's time 0 is taken to be the file's first step, {steps.show(steps.first)}{remedy}")
    return Alignment(options, steps.first, True, steps.dated)


def _cycle(scenario: Scenario, substitution: Substitution, times: TimeAxis, notes: Notes) -> Alignment:
    """Take the plan's own cycle if the file has it; else its first, at the phase that the dates give."""
    period = substitution.shared("period")
    began = substitution.shared("began")
    time = substitution.shared("time")
    options = replace(substitution.options, period=period)
    if began is None or times.calendar != "standard":
        if began is not None or times.calendar:
            notes.add_warning(
                "the cycles cannot be lined up by dates, so the file's is taken to begin as the plan's does"
            )
        return Alignment(replace(options, time=None if times.calendar or isinstance(time, str) else time))
    first, last = float(times.values.min()), float(times.values.max())
    start = math.floor(began) if first <= math.floor(began) <= last - period else first
    zero = began if scenario.epoch is None else scenario.epoch
    return Alignment(replace(options, time=None if start == first else show_date(start)), zero - start)


def _holds(steps: Coverage, time: float) -> bool:
    return steps.first - 1e-3 <= time < steps.last
