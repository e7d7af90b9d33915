"""The solver settings that the paper gives for its examples. docs/developer/paper.md says which it leaves open."""

from typing import Any

from benchmarks.report import with_solver
from flow_planner import MepiSettings, Scenario, load_scenario

EXAMPLES = {1: "still_water", 2: "linear_3d", 3: "spiral", 4: "marine", 5: "double_gyre"}

GRIDS: dict[int, dict[str, Any]] = {
    1: {"nodes": [141, 141], "time_step": 1.0},
    2: {"grid": "mesh", "nodes": [11, 11, 11], "time_step": 0.1},
    3: {"grid": "mesh", "nodes": 796, "boundary_nodes": 95, "time_step": 0.05},
    4: {"grid": "mesh", "nodes": 3412, "time_step": 1.0},
    5: {"nodes": [15, 15], "phases": 25, "time_step": 0.2},
}
WEIGHTS_AND_CONTROLS = {1: (1, 3), 2: (14, 9), 3: (15, 15), 4: (15, 15), 5: (12, 15)}
GENERATIONS_AND_SWITCHING = {2: (60, 15), 3: (100, 15), 4: (60, 15), 5: (30, 20)}


def as_published(example: int, method: str) -> Scenario:
    """Return an example with the paper's settings for a method."""
    weights, controls = WEIGHTS_AND_CONTROLS[example]
    settings = {"method": method, "alphas": weights, "alpha_spacing": "log", "controls": controls, "rescale": False}
    settings |= GRIDS[example]
    if method == "mepi":
        generations, switching = GENERATIONS_AND_SWITCHING[example]
        mepi = MepiSettings(20, generations, switching, parents=3, mutation=0.2, stall_generations=0)
        settings |= {"mepi": mepi} | ({"nodes": 596} if example == 3 else {})
    return with_solver(load_scenario(EXAMPLES[example]), **settings)
