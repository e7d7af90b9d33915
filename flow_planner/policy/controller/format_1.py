"""The final approach of the release that wrote policy format 1, kept so that its files predict the same costs."""

from flow_planner.numerics.jit.compiler import merged
from flow_planner.numerics.jit.vec import Vec, vec
from flow_planner.numerics.scheme.search import is_viable, search
from flow_planner.numerics.scheme.step import assess, place_at
from flow_planner.numerics.scheme.transforms import COST
from flow_planner.numerics.scheme.world import COMMITTED, Choice, World, length, spatial
from flow_planner.policy.controller.control_law import TURNS
from flow_planner.policy.controller.tables import PolicyTables

APPROACH_STEPS = 2.5


@merged
def commit_to_goal(world: World, tables: PolicyTables, state: Vec, size: Vec, room: float, usual: Choice) -> Choice:
    """Near the goal, prefer a step that arrives, the more so the nearer it is."""
    gap = (length(spatial(vec(world.goal) - state)) - world.goal_radius) / (world.step_cells * size[0])
    if gap > APPROACH_STEPS:
        return usual
    place = place_at(world, state, size, room, 2.0 * APPROACH_STEPS, COMMITTED)
    direct = assess(world, tables.objective, tables.values, place, usual.control, 1.0)
    direct = search(world, tables.objective, tables.values, place, direct, TURNS)
    is_worth_it = direct.values[COST] <= (1.0 + (APPROACH_STEPS / gap) ** 2) * usual.values[COST]
    return direct if is_viable(direct) and is_worth_it else usual
