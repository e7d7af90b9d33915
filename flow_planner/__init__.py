"""Time and energy optimal navigation through currents and wind.

What `__all__` lists is public, and keeps working from release to release. Everything else is internal.
Each name is imported when it is first used, since the solver's libraries take seconds.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flow_planner.batch.run import JobResult, solve_batch
    from flow_planner.errors import (
        FlowPlannerError,
        FlowPlannerWarning,
        InputError,
        NoRouteError,
        PolicyFileError,
        TradeoffError,
    )
    from flow_planner.model.areas import Area
    from flow_planner.model.closures import Closure, Limit, Shoal, WaterLevel
    from flow_planner.model.domain import Domain, Goal
    from flow_planner.model.energy import Energy
    from flow_planner.model.flows import FunctionFlow
    from flow_planner.model.frame import Origin
    from flow_planner.model.obstacles import Circle
    from flow_planner.model.prisms import Polygon
    from flow_planner.model.sampled_field import SampledField
    from flow_planner.model.scenario import Scenario
    from flow_planner.model.settings import MepiSettings, SolverSettings
    from flow_planner.model.shown_units import Units
    from flow_planner.model.span import Span
    from flow_planner.model.stops import Battery, Home, Stop
    from flow_planner.model.vehicle import Vehicle
    from flow_planner.policy.departures import Departure
    from flow_planner.policy.policy import Forecast, Policy, Route, Visit
    from flow_planner.policy.policy_set import PolicySet, load_policies
    from flow_planner.readers.currents.arrays import with_flow
    from flow_planner.readers.scenario import load_scenario
    from flow_planner.simulation.ensemble import fly_against
    from flow_planner.simulation.trial import Trial
    from flow_planner.solver.solve import solve

__all__ = [
    "Area",
    "Battery",
    "Circle",
    "Closure",
    "Departure",
    "Domain",
    "Energy",
    "FlowPlannerError",
    "FlowPlannerWarning",
    "Forecast",
    "FunctionFlow",
    "Goal",
    "Home",
    "InputError",
    "JobResult",
    "Limit",
    "MepiSettings",
    "NoRouteError",
    "Origin",
    "Policy",
    "PolicyFileError",
    "PolicySet",
    "Polygon",
    "Route",
    "SampledField",
    "Scenario",
    "Shoal",
    "SolverSettings",
    "Span",
    "Stop",
    "TradeoffError",
    "Trial",
    "Units",
    "Vehicle",
    "Visit",
    "WaterLevel",
    "fly_against",
    "load_policies",
    "load_scenario",
    "solve",
    "solve_batch",
    "with_flow",
]

_NAMES_BY_MODULE = {
    "batch.run": ("JobResult", "solve_batch"),
    "errors": (
        "FlowPlannerError",
        "FlowPlannerWarning",
        "InputError",
        "NoRouteError",
        "PolicyFileError",
        "TradeoffError",
    ),
    "model.areas": ("Area",),
    "model.closures": ("Closure", "Limit", "Shoal", "WaterLevel"),
    "model.domain": ("Domain", "Goal"),
    "model.energy": ("Energy",),
    "model.flows": ("FunctionFlow",),
    "model.frame": ("Origin",),
    "model.obstacles": ("Circle",),
    "model.prisms": ("Polygon",),
    "model.sampled_field": ("SampledField",),
    "model.scenario": ("Scenario",),
    "model.settings": ("MepiSettings", "SolverSettings"),
    "model.shown_units": ("Units",),
    "model.span": ("Span",),
    "model.stops": ("Battery", "Home", "Stop"),
    "model.vehicle": ("Vehicle",),
    "policy.departures": ("Departure",),
    "policy.policy": ("Forecast", "Policy", "Route", "Visit"),
    "policy.policy_set": ("PolicySet", "load_policies"),
    "readers.currents.arrays": ("with_flow",),
    "readers.scenario": ("load_scenario",),
    "simulation.ensemble": ("fly_against",),
    "simulation.trial": ("Trial",),
    "solver.solve": ("solve",),
}


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(f"{__name__}.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
