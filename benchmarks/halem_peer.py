"""halem on Techy's flow. It needs NumPy 2.2 or older, so this runs alone in an environment of its own.

python benchmarks/halem_peer.py POINTS LAYERS

Prints the seconds to build the roadmap and to find one route, and that route's time in Techy's units.
"""

import sys
import time
from datetime import datetime

import halem
import numpy as np

# halem works in degrees and seconds, so the problem is laid on the equator at this size, for a boat of 1 m/s.
METRES = SECONDS = 10_000.0
DEGREES = np.degrees(METRES / 6_372_800)
START, GOAL, HALF_SIDE, STEPS = 0.8660254 + 0.5j, 1j, 1.6, np.linspace(0, 2, 41)
LEAVING = datetime(2026, 3, 1)


class Roadmap(halem.BaseRoadmap):
    """Deep water, on a lattice that also has the start and the goal as nodes."""

    def __init__(self, points: int, layers: int) -> None:
        axis = np.linspace(-HALF_SIDE, HALF_SIDE, points)
        self.places = (axis + 1j * axis[:, None]).ravel()
        for end in (START, GOAL):
            self.places[np.abs(self.places - end).argmin()] = end
        ship = {"vship": np.ones((1, 1)), "WD_min": np.ones(1), "WVPI": np.array([1e6]), "optimization_type": ["time"]}
        super().__init__(layers, **ship, nodes_index=np.arange(points**2), dx_min=0, blend=0, nl=(1, 1))

    def load(self) -> dict[str, np.ndarray]:
        flow = (-0.3 + 1j * (STEPS[:, None] - 0.5)) * self.places
        return {
            "time": LEAVING.timestamp() + SECONDS * STEPS,
            "nodes": DEGREES * np.column_stack([self.places.imag, self.places.real]),
            "u": flow.real,
            "v": flow.imag,
            "water_depth": np.full(flow.shape, 60.0),  # Much deeper, and its formula for squat overflows.
        }


if __name__ == "__main__":
    began, roadmap = time.perf_counter(), Roadmap(int(sys.argv[1]), int(sys.argv[2]))
    roadmap.parse()
    built, ends = time.perf_counter(), [(DEGREES * end.real, DEGREES * end.imag) for end in (START, GOAL)]
    times = halem.HALEM_time(*ends, LEAVING.strftime("%d/%m/%Y %H:%M:%S"), 1.0, roadmap)[1]
    print(built - began, time.perf_counter() - built, (times[-1] - times[0]) / SECONDS)
