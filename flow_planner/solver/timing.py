"""Choosing the grid's times: the phases of a period, or the time steps of an aperiodic problem."""

import math
from typing import NamedTuple

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.model.scenario import Scenario
from flow_planner.numerics.grid.flow_table import FlowTable, FlowVariation, flow_variation
from flow_planner.numerics.grid.layout import MAX_FORECAST_PHASES

PHASES = 24
# Where the slowest crossing takes under a quarter of the period, the values change with time only gently.
SLOW_TIDE_PHASES = 8
# Every phase repeats the sites, so a flow that changes makes do with larger cells.
TIDE_FINENESS = 0.6
# A tide that varies by about the vehicle's speed makes the values discontinuous, so it needs more phases and cells.
STRONG_VARIATION = 0.9
STRONG_TIDE_PHASES, STRONG_TIDE_FINENESS = 144, 2.0

# An aperiodic problem has this many steps per period of a strong tide, and from and to this many of any other.
STRONG_STEPS, FEWEST_STEPS, MOST_STEPS = 64, 10, 36
# Steps per period, for a tide as fast as the cheapest cruise and a crossing that takes one period.
STEPS_FOR_BLUR = 90
# However short the forecast, it has this share of a period's steps.
SHORTEST_SPAN = 4 / 9
# Before `goal.by`, a step is at most this share of the time that is left, but no less than this of a crossing.
DUE_SHARE, CROSSING_SHARE = 1 / 48, 1 / 200
# Policies aim to arrive this share of the last step early, so that a vehicle that strays is still in time.
TIME_SLACK = 1.0
# The grid is as fine as this many phases could afford, however long the forecast.
BUDGETED_PHASES = 48
LONG_VOYAGE = 2.0  # crossings


class Timing(NamedTuple):
    """The number of `phases`, their `times` if aperiodic, and how much finer than usual that makes the cells.

    Those times give a tide of this `period` at least this many `steps`.
    """

    phases: int
    fineness: float
    times: Array | None = None
    period: float = math.inf
    steps: float = 0.0

    @property
    def budgeted_phases(self) -> int:
        """The number that the cells' budget is shared among."""
        return self.phases if self.times is None else BUDGETED_PHASES


def choose_timing(scenario: Scenario, flow: FlowTable) -> Timing:
    """Return the times that suit a scenario in this flow."""
    variation = flow_variation(scenario, flow.samples, flow.time_grid)
    given = scenario.solver.phases
    is_strong = variation.amplitude > STRONG_VARIATION * scenario.vehicle.top_speed(scenario.dims)
    if scenario.runs_on:
        period = scenario.period or variation.period
        steps = _steps_a_period(scenario, variation, is_strong)
        times = _running_times(scenario, _span(scenario), period, steps)
        timing = Timing(len(times), TIDE_FINENESS if scenario.due is None else 1.0, times, period, steps)
        if len(times) > MAX_FORECAST_PHASES:
            remedies = ", or ".join(fewer_steps(scenario, timing, MAX_FORECAST_PHASES))
            key = "forecast.end" if scenario.due is None else "goal.by"
            raise InputError(f"needs more than the limit of {MAX_FORECAST_PHASES:,} steps; {remedies} would fit", key)
        return timing
    if not scenario.period:
        return Timing(1, 1.0)
    if is_strong:
        return Timing(given or STRONG_TIDE_PHASES, STRONG_TIDE_FINENESS)
    is_slow = scenario.domain.size.max() / scenario.cruising_speed < scenario.period / 4
    return Timing(given or (SLOW_TIDE_PHASES if is_slow else PHASES), TIDE_FINENESS)


def _steps_a_period(scenario: Scenario, variation: FlowVariation, is_strong: bool) -> float:
    """Interpolation blurs time, with a variance of the step times the voyage. What that costs is second order in the
    flow that is mistaken, so the steps that are needed go with the square of the tide and with the voyage's length.
    """
    if is_strong:
        return STRONG_STEPS
    cruise = scenario.cruising_speed
    blur = (variation.amplitude / cruise) ** 2 * scenario.domain.size.max() / cruise / variation.period
    return float(np.clip(STEPS_FOR_BLUR * blur, FEWEST_STEPS if scenario.due is None else MOST_STEPS, MOST_STEPS))


def fewer_steps(scenario: Scenario, timing: Timing, most: int) -> list[str]:
    """Return the settings, if any, that bring an aperiodic problem down to `most` steps with a tenth to spare."""
    most = int(0.9 * most)
    fits = 0.0
    fails = _span(scenario)
    if scenario.solver.phases:
        return [f"`solver.phases: {most}`"] * (most > 1)

    def is_few(span: float) -> bool:
        return len(_running_times(scenario, span, timing.period, timing.steps, most)) <= most

    # The steps before `goal.by` shrink towards it, so they are laid out anew for each span that is tried.
    for _ in range(50):
        middle = math.sqrt(max(fits, 1e-3) * fails)
        fits, fails = (middle, fails) if is_few(middle) else (fits, middle)
        if fails < 1.01 * fits:
            return [f"a `{'forecast.end' if scenario.due is None else 'goal.by'}` of {scenario.show_time(fits)}"]
    return []


def _span(scenario: Scenario) -> float:
    if span := scenario.due or scenario.duration:
        return span
    crossing = float(scenario.domain.size.max()) / scenario.cruising_speed
    if scenario.period:  # After the last closure the policy repeats, so the grid holds one period and a voyage more.
        return scenario.schedule.last_change + scenario.period + max(scenario.period, LONG_VOYAGE * crossing)
    return scenario.schedule.last_change or crossing


def _running_times(
    scenario: Scenario, span: float, period: float, steps: float, most: int = MAX_FORECAST_PHASES
) -> Array:
    """Return times from 0 to a forecast's end at `span`, or to just before a `goal.by` then.

    Where more than `most` are needed, only their number is of use, and it stops just above that.
    """
    settings = scenario.solver
    end = scenario.duration or math.inf
    longest = min(period / steps, span / (SHORTEST_SPAN * min(steps, MOST_STEPS)))
    if settings.phases or settings.time_step:
        longest = span / (settings.phases - 1) if settings.phases else min(settings.time_step or span, span)
    if scenario.due is None:
        return np.linspace(0, span, min(math.ceil(span / longest - 1e-9), most) + 1)
    crossing = float(scenario.domain.size.max()) / scenario.vehicle.top_speed(scenario.dims)
    shortest = min(CROSSING_SHARE * min(crossing, span), longest)
    times = [span - TIME_SLACK * shortest]
    while times[-1] > 0 and len(times) <= most:
        step = longest if settings.phases or settings.time_step else max(DUE_SHARE * (span - times[-1]), shortest)
        earlier = times[-1] - min(step, max(longest, times[-1] - end))  # Past its end, a forecast is steady.
        times.append(earlier if earlier > 0.3 * (times[-1] - earlier) else 0.0)
    return np.array(times[::-1])
