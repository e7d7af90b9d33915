"""Comparing each new grid of obstacles with a plan, in a thread so that it delays no command."""

import math
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache, partial

from flow_planner.model.rasters import Raster
from flow_planner.model.scenario import Scenario
from flow_planner.onboard.planning.grid_comparison import GridComparison, known_obstacles
from flow_planner.solver.background.worker import describe


class GridComparer:
    """Keeps the `latest` comparison with the plans for a scenario, which go round the seen obstacles `solved_round`.

    `tried` is the raster that was last solved for, whether or not that worked. `failure` says why a grid could not
    be compared.
    """

    def __init__(self, scenario: Scenario, solved_round: Raster | None) -> None:
        self.latest: GridComparison | None = None
        self.failure = ""
        self._thread = ThreadPoolExecutor(1, "obstacles")
        self._grid: Raster | None = None
        self.follow(scenario, solved_round)

    @property
    def is_busy(self) -> bool:
        """Whether a grid has yet to be compared."""
        return self._is_pending or self._comparing is not None

    @property
    def current(self) -> GridComparison | None:
        """The latest comparison, unless it is from before a restart."""
        return None if self._is_outdated else self.latest

    def is_against(self, raster: Raster | None) -> bool:
        """Return whether grids are compared with plans round just these seen obstacles."""
        return self.solved_round is raster and self.tried is raster and self._fringe == math.inf

    def follow(self, scenario: Scenario, solved_round: Raster | None) -> None:
        """Compare with other plans from now on."""
        self.solved_round = solved_round
        self._known = cache(partial(known_obstacles, scenario, solved_round))  # The thread copies them.
        self.restart(solved_round)

    def restart(self, tried: Raster | None, fringe: float = math.inf) -> None:
        """Compare the newest grid again, with edges that flicker by up to `fringe` metres. `latest` stands."""
        self.tried = tried
        self._fringe = fringe
        self._comparing: Future[GridComparison] | None = None
        self._is_pending = self._is_outdated = bool(self._grid or tried or self.latest)

    def update(self, grid: Raster | None) -> None:
        """Take up any result, and keep the thread busy with the newest grid."""
        if (done := self._comparing) is not None and done.done():
            self._comparing = None
            self.failure = describe(error) if (error := done.exception()) else ""
            if not self.failure:
                self.latest = done.result()
                self._is_outdated = False
        self._is_pending |= grid is not self._grid
        self._grid = grid
        if self._is_pending and self._comparing is None:
            self._is_pending = False
            known, tried, fringe = self._known, self.tried, self._fringe
            self._comparing = self._thread.submit(lambda: GridComparison(grid, known(), tried, fringe))
