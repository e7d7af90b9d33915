"""The orders that a scenario gives, and what the scenario says of an order's places."""

from collections.abc import Iterable, Sequence

from flow_planner.model.domain import Goal
from flow_planner.model.legs import Destination
from flow_planner.model.scenario import Scenario
from flow_planner.model.stops import MAX_STOPS
from flow_planner.onboard.events import Order, Point


def own_order(world: Scenario, visited: Sequence[str] = ()) -> Order:
    """Return the scenario's own voyage. `visited` is the order of its stops, if that has been chosen."""
    places = {stop.name: point_of(stop.position) for stop in world.stops}
    names, is_unsorted = tuple(visited or places), not visited and world.order == "best" and len(places) > 1
    return Order((*map(places.__getitem__, names), point_of(world.goal.position)), names=names, is_unsorted=is_unsorted)


def home_order(home: Goal) -> Order:
    """Return the order to sail home."""
    return Order((point_of(home.position),), is_home=True)


def point_of(position: Iterable[float]) -> Point:
    """Return a position as an order holds it."""
    return tuple(map(float, position))


def destination_of(order: Order, world: Scenario) -> Destination:
    """Return where an order's present leg leads, with the radius, stay and window that the scenario gives it."""
    if order.names and not order.is_unsorted:
        return Destination.of(world, next((stop for stop in world.stops if stop.name == order.stop_name), None))
    radius = world.home_goal.radius if order.is_home and world.home_goal else world.goal.radius
    return Destination(order.stop_name, Goal(order.position, radius))


def incompatibility(order: Order, world: Scenario) -> str:
    """Say why a scenario cannot serve for the rest of an order that another gave; "" if it can."""
    home = world.home_goal
    if order.is_home and not (home and point_of(home.position) == order.position):
        return "its home is not the one that the vehicle is bound for"
    if not order.names or order.is_unsorted:
        return ""
    places = {stop.name: point_of(stop.position) for stop in world.stops} | {"": point_of(world.goal.position)}
    if added := [name for name in places if name and name not in order.names]:
        return f"its stop {added[0]} is not part of the mission that is being sailed"
    for leg in order.ahead(MAX_STOPS + 1):
        if places.get(leg.stop_name) != leg.position:
            place = f"the stop {leg.stop_name}" if leg.stop_name else "the goal"
            return f"it lacks or moves {place}, which is still to come"
    return ""
