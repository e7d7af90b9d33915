"""A mission as the JSON of the state file. Files of every released version must keep opening."""

from typing import Any

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.scenario import Scenario
from flow_planner.onboard.alerts import CODES, Refusal
from flow_planner.onboard.clocks import Mark
from flow_planner.onboard.events import BatteryRecord, Order
from flow_planner.onboard.mission.orders import incompatibility
from flow_planner.onboard.mission.state import Budget, Mission
from flow_planner.policy.tradeoff import BUDGETS, PRESETS, Tradeoff

NAME, VERSION = "flow_planner orders", 3
FLAGS = ("enabled", "arrived", "is_pose_suspect")


def encode(mission: Mission, scenario: Scenario, saved: Mark) -> dict[str, Any]:
    """Return the file's content."""
    parts = {"saved": saved, **vars(mission), "tradeoff": vars(mission.tradeoff)}
    del parts["proposed"]  # It was never taken on.
    plain = {key: part._asdict() if isinstance(part, tuple) else part for key, part in parts.items()}  # type: ignore[attr-defined]
    return {"format": NAME, "version": VERSION, "voyage": _voyage(scenario), **plain}


def decode(content: Any, scenario: Scenario, fresh: Mission) -> tuple[Mission, Mark] | None:
    """Return a file's mission and when it was saved; None if it is for another scenario. Raises on any damage."""
    if content["format"] != NAME or content["version"] not in (1, 2, VERSION):
        raise InputError("it is of another format")
    if content["voyage"] != _voyage(scenario):
        return None
    if content["version"] == 1:
        content = _from_version_1(content, fresh)
    if content["version"] < 3:
        content |= {"stayed": 0.0, "returning": None, "battery": None}
    if not all(isinstance(content[key], bool) for key in FLAGS):
        raise InputError(f"{', '.join(FLAGS)} must be true or false")
    order, requested, tradeoff, budget, refusal, saved = (
        content[key] for key in ("order", "requested", "tradeoff", "budget", "refusal", "saved")
    )
    mission = Mission(
        order=None if order is None else _order(order, scenario.dims),
        requested=None if requested is None else _order(requested, scenario.dims),
        tradeoff=Tradeoff(tradeoff["kind"]) if tradeoff["kind"] in PRESETS else _weight(tradeoff),
        budget=None if budget is None else _budget(budget),
        refusal=None if refusal is None else _refusal(refusal),
        pause_cause=str(content["pause_cause"]),
        stayed=checks.number(content["stayed"], "stayed", least=0),
        returning=content["returning"] and CODES[CODES.index(content["returning"])],
        battery=content["battery"] and _battery(content["battery"]),
        **{key: content[key] for key in FLAGS},
    )
    if mission.wanted and incompatibility(mission.wanted, scenario):
        return None
    mark = Mark(checks.number(saved["now"], "now"), str(saved["boot"]), checks.number(saved["steady"], "steady"))
    return mission, mark


def _from_version_1(content: Any, fresh: Mission) -> dict[str, Any]:
    """It held either a budget or a tradeoff, so the node's parameters say what follows a budget."""
    asked, warning = content["tradeoff"], content["refusal"]
    is_budget = asked["kind"] in BUDGETS
    return content | {
        "order": {"stops": [content["goal"]], "leg": 0, "laps": 1},
        "requested": None,
        "tradeoff": vars(fresh.tradeoff) if is_budget else asked,
        "budget": asked | {"limit": asked["value"]} if is_budget else None,
        "refusal": Refusal("goal_refused", warning, warning)._asdict() if warning else None,
        "is_pose_suspect": content["doubted"],
        "pause_cause": "",
    }


def _voyage(scenario: Scenario) -> dict[str, Any]:
    origin = [scenario.origin.lon, scenario.origin.lat] if scenario.origin else None
    return {"goal": scenario.goal.position.tolist(), "origin": origin} | ({"has_stops": True} if scenario.stops else {})


def _order(given: Any, dims: int) -> Order:
    """An action does not outlive the process, but its order does."""
    stops = tuple(tuple(checks.array(stop, "stops", "positions", (dims,)).tolist()) for stop in given["stops"])
    laps = checks.integer(given["laps"], "laps", least=1, most=2**32)
    leg = checks.integer(given["leg"], "leg", least=0, most=laps * len(stops) - 1)
    if (names := tuple(map(str, given.get("names", ())))) and len(names) != laps * len(stops) - 1:
        raise InputError("must name all the stops but the last", "names")
    return Order(stops, leg, laps, 0, names, given.get("is_unsorted") is True, given.get("is_home") is True)


def _battery(given: Any) -> BatteryRecord:
    return BatteryRecord(*(checks.number(given[key], key, least=0, most=10) for key in BatteryRecord._fields))


def _weight(given: Any) -> Tradeoff:
    return Tradeoff.from_pairs([(checks.choice(given["kind"], "tradeoff", ("alpha",)), given["value"])])


def _budget(given: Any) -> Budget:
    kind, limit = checks.choice(given["kind"], "budget", BUDGETS), checks.number(given["limit"], "limit", above=0)
    return Budget(kind, limit, checks.number(given["spent"], "spent", least=0))


def _refusal(given: Any) -> Refusal:
    position = None if given["position"] is None else tuple(checks.point(given["position"], "position").tolist())
    return Refusal(CODES[CODES.index(given["code"])], str(given["reason"]), str(given["warning"]), position)
