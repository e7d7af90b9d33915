"""Scenario files; docs/scenario.md is their reference."""

import os
from pathlib import Path

from flow_planner.bundled import resolve_scenario
from flow_planner.model.domain import Domain, Goal
from flow_planner.model.flows import DoubleGyre, LambVortex, LinearFlow, SpiralFlow, UniformFlow
from flow_planner.model.frame import Origin
from flow_planner.model.obstacles import Circle, Polygon
from flow_planner.model.scenario import Scenario
from flow_planner.model.settings import MepiSettings, SolverSettings
from flow_planner.model.vehicle import Energy, Vehicle
from flow_planner.readers.sections import Section

FLOWS: dict[str, type] = {
    "uniform": UniformFlow,
    "lamb_vortex": LambVortex,
    "linear": LinearFlow,
    "spiral": SpiralFlow,
    "double_gyre": DoubleGyre,
}
SHAPES: dict[str, type] = {"circle": Circle, "polygon": Polygon}


def load_scenario(path: str | os.PathLike[str]) -> Scenario:
    """Read a scenario file, or the bundled scenario of that name."""
    file = Path(resolve_scenario(Path(path)))
    top = Section.read(file)
    top.allow(("domain", "origin", "goal", "start", "vehicle", "energy", "flow", "obstacles", "solver"))
    solver = top.optional("solver")
    with top.blame():
        return Scenario(
            domain=top.section("domain").build(Domain),
            origin=top.section("origin").build(Origin) if "origin" in top else None,
            goal=top.section("goal").build(Goal),
            start=top.values.get("start"),
            vehicle=top.section("vehicle").build(Vehicle),
            energy=top.optional("energy").build(Energy),
            flow=[term.build(FLOWS[term.choice("type", FLOWS)], besides=["type"]) for term in top.sections("flow")],
            obstacles=[o.build(SHAPES[o.choice("type", SHAPES)], besides=["type"]) for o in top.sections("obstacles")],
            solver=solver.build(SolverSettings, mepi=solver.optional("mepi").build(MepiSettings)),
            name=file.stem,
        )
