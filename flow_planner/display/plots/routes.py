"""Each policy's route from one start: their paths, the time marks along them, and an animation."""

import itertools
import math
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from flow_planner.display.plots.chart import HALO, Chart, projection_for
from flow_planner.display.plots.saving import writing
from flow_planner.display.units import round_seconds, show_duration
from flow_planner.errors import FlowPlannerWarning, NoRouteError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.places import show_place
from flow_planner.model.scenario import Scenario
from flow_planner.policy.policy import Policy, Route
from flow_planner.policy.policy_set import PolicySet

MAX_MARKS = 14  # along the slowest route
LABEL_GAP, LABEL_SIZE = 0.09, (0.08, 0.025)  # of the domain
FRAMES, FRAME_MS, LAST_FRAME_MS = 60, 120, 1500


class PolicyRoute(NamedTuple):
    """A policy that arrives, its route and its colour."""

    policy: Policy
    route: Route
    colour: Any

    def at(self, elapsed: Any) -> Array:
        """Return the position after some seconds, or after each of several."""
        return np.stack([np.interp(elapsed, self.route.times, axis) for axis in self.route.positions.T], axis=-1)

    def between(self, first: float, last: float) -> Array:
        """Return the track between two elapsed times."""
        times = self.route.times
        return self.at([first, *times[(times > first) & (times < last)], last])


class RouteSet:
    """The routes from `start`, leaving at `time`. `arrivals` holds those that arrive, and the slowest takes `longest`.

    If there are none, `failure` says why.
    """

    def __init__(self, policies: PolicySet, start: Any, time: float) -> None:
        self._scenario = policies.scenario
        self._start = start
        self._time = time
        colours = colormaps["plasma"](np.linspace(0.85, 0.05, len(policies)))
        arrivals = (
            PolicyRoute(policy, policy.route(start, time, quiet=True), colours[policy.index]) for policy in policies
        )
        self.arrivals = [arrival for arrival in arrivals if arrival.route.arrived]
        self.failure = "" if self.arrivals else _why_no_route(policies.scenario, policies[0], start, time)
        self.longest = max((float(arrival.route.times[-1]) for arrival in self.arrivals), default=0.0)
        self._step = round_seconds(self.longest / MAX_MARKS)
        if note := self.failure or self._scenario.outlasting(time + self.longest):
            warnings.warn(note, FlowPlannerWarning, stacklevel=2)

    def moments(self, count: int) -> list[float]:
        """Return elapsed times spread over the voyage, on the marks if there are enough."""
        marks = math.floor(self.longest / self._step)
        spread = np.arange(1, count + 1) / (count + 0.5)
        return (np.round(spread * marks) * self._step if marks > count else spread * self.longest).tolist()

    def draw_routes(self, chart: Chart) -> None:
        """Draw each route."""
        self._draw_tracks(chart, self.longest, 1.6, "past the forecast")

    def _draw_tracks(self, chart: Chart, elapsed: float, width: float, label: str = "") -> list[Any]:
        """Draw each route so far; dotted, under `label`, where it outlasts the forecast."""
        drawn = []
        for arrival in self.arrivals:
            style = {"color": arrival.colour, "linewidth": width, "zorder": 5}
            end = min(elapsed, arrival.route.times[-1])
            covered = arrival.route.times[-1] - arrival.route.past_forecast
            drawn.append(chart.path(arrival.between(0, min(end, covered)), **style))
            if end > covered:
                drawn.append(chart.path(arrival.between(covered, end), linestyle=":", label=label, **style))
                label = ""
        return drawn

    def mark_times(self, chart: Chart) -> None:
        """Dot each route at round times, and label those dots that have room; the two ends' routes first."""
        domain = self._scenario.domain
        labelled = [np.asarray(self._start, float), self._scenario.goal.position]
        east = np.eye(domain.dims)[0] * LABEL_SIZE[0] * domain.size.max()  # A stop's name is on that side.
        labelled += [stop.position + east for stop in self._scenario.stops]
        dot = {
            "marker": "o",
            "markersize": 4.5,
            "markeredgecolor": "white",
            "markeredgewidth": 0.6,
            "linestyle": "none",
        }
        for arrival in [self.arrivals[0], *self.arrivals[:0:-1]]:
            times = np.arange(self._step, arrival.route.times[-1], self._step)
            label = f"every {show_duration(self._step)}" if arrival is self.arrivals[0] else None
            chart.path(arrival.at(times), color=arrival.colour, zorder=7, label=label, **dot)
            for elapsed, place in zip(times, arrival.at(times), strict=True):
                middle, alignment = self._open_side(place)
                gap = np.linalg.norm(middle - np.array(labelled), axis=1).min()
                if alignment and gap > LABEL_GAP * domain.size.max():
                    labelled.append(middle)
                    style = {"color": 0.65 * arrival.colour[:3], "fontsize": 8, "path_effects": HALO, **alignment}
                    chart.axes.text(*chart.scaled(place), f" {show_duration(elapsed)} ", zorder=8, **style)

    def _open_side(self, place: Array) -> tuple[Array, dict[str, str]]:
        """Return the middle and the alignment of a label that is in open water, if any is. Hazards would cover it."""
        scenario = self._scenario
        box = np.zeros((15, len(place)))
        box[:, :2] = np.indices((5, 3)).reshape(2, -1).T / [4, 2] * LABEL_SIZE * scenario.domain.size.max()
        for (va, north), (ha, east) in itertools.product((("bottom", 1), ("top", -1)), (("left", 1), ("right", -1))):
            if not scenario.blocked(covered := place + box * [east, north, 0][: len(place)]).any():
                return covered.mean(axis=0), {"ha": ha, "va": va}
        return place, {}

    def draw_moment(self, chart: Chart, elapsed: float) -> list[Any]:
        """Draw where each boat has got to, and return what was drawn."""
        scenario = self._scenario
        time = self._time + elapsed
        title = f"after {show_duration(elapsed)}" + (f", {scenario.show_time(time)}" if scenario.date(time) else "")
        chart.axes.set_title(title + "\n(past the forecast)" * bool(scenario.outlasting(time)), fontsize=10)
        tracks = self._draw_tracks(chart, elapsed, 1.2)
        return tracks + [chart.mark(arrival.at(elapsed), "o", arrival.colour, size=7) for arrival in self.arrivals]

    def save_animation(self, path: str | Path) -> None:
        """Write the voyage as a GIF."""
        if not self.arrivals:
            raise NoRouteError(self.failure)
        scenario = self._scenario
        aspect = float(np.clip(scenario.domain.size[0] / scenario.domain.size[1], 0.7, 2.0))
        figure = Figure(figsize=(4.4 * aspect + 1.8, 5.6), dpi=90, layout="constrained")
        canvas = FigureCanvasAgg(figure)
        chart = Chart(figure.add_subplot(projection=projection_for(scenario)), scenario, self._time)
        for arrival in (self.arrivals[0], *self.arrivals[1:][-1:]):
            chart.path(
                np.empty((0, scenario.dims)), marker="o", color=arrival.colour, label=weight_label(arrival.policy)
            )
        chart.add_legend()
        step = round_seconds(self.longest / FRAMES)
        frames = []
        for elapsed in np.arange(0, self.longest + step, step):
            chart.show_flow(self._time + elapsed)
            drawn = self.draw_moment(chart, elapsed)
            canvas.draw()
            figure.set_layout_engine("none")  # Or the chart would shift with each title.
            frames.append(Image.fromarray(np.array(canvas.buffer_rgba())).convert("RGB"))
            for artist in drawn:
                artist.remove()
        # One palette for all, or the boats would change colour from frame to frame.
        palette = _palette(frames[-1])
        frames = [frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames]
        durations = [FRAME_MS] * (len(frames) - 1) + [LAST_FRAME_MS]
        with writing(path) as scratch:
            frames[0].save(scratch, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0)


def weight_label(policy: Policy) -> str:
    """Return what a picture calls a policy."""
    return f"α = {checks.show_weight(policy.alpha, 3)}"


def _palette(frame: Image.Image) -> Image.Image:
    """Choose a GIF palette: half for the commonest colours (the water), and half for the most distinct (the routes)."""
    methods = Image.Quantize.MEDIANCUT, Image.Quantize.MAXCOVERAGE
    palette = Image.new("P", (1, 1))
    palette.putpalette([level for method in methods for level in frame.quantize(128, method).getpalette() or ()])
    return palette


def _why_no_route(scenario: Scenario, policy: Policy, start: Any, time: float) -> str:
    try:
        policy.command(start, time)
    except NoRouteError as error:
        return str(error)
    return f"there is no route to the goal from {show_place(scenario.origin, start)}"
