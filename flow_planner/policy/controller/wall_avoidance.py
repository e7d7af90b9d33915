"""Keeping clear when a command is held for a while, followed late, or meets more flow than was forecast."""

from flow_planner.numerics.grid.flow_table import flow_at
from flow_planner.numerics.grid.grid import MARGIN
from flow_planner.numerics.grid.walls import swept_clearance
from flow_planner.numerics.jit.compiler import inlined, merged, routine
from flow_planner.numerics.jit.vec import Vec, replaced, vec
from flow_planner.numerics.scheme.actuator import INVERSE, allowed, matrix_product
from flow_planner.numerics.scheme.search import is_viable, search, step_share
from flow_planner.numerics.scheme.step import edge_room, is_clear, no_choice, place_at, take_step
from flow_planner.numerics.scheme.transforms import COST
from flow_planner.numerics.scheme.world import UNDER_WAY, Choice, World, length, spatial
from flow_planner.policy.controller.control_law import TURNS
from flow_planner.policy.controller.tables import PolicyTables

# To keep a berth, the controller looks this many berths ahead.
BERTH_STEP = 6.0
# A safer control may lose this share of its progress. Any more, and a narrow passage could hold the vehicle back.
MAX_PROGRESS_LOSS = 0.85
# At the point of contact, the repulsion is this share of the flow's speed.
REPULSION_GAIN = 0.6


@merged
def keep_clear(
    world: World, tables: PolicyTables, state: Vec, size: Vec, room: float, usual: Choice, berth: float
) -> Vec:
    """Return a control that keeps the margin and the `berth` even if it is held, where there is room for one."""
    margin, move = max(size[MARGIN], berth), usual.step.move
    run = max(BERTH_STEP * berth, world.hold * length(spatial(move)) / move[3])
    usual_run = world.step_cells * size[0]
    if room >= max(run, length(spatial(move))) + margin or (run <= usual_run and berth < margin):
        return usual.control
    for part in (1.0, 0.5, 0.25):  # A sharp bend admits only a shorter step.
        stretch = max(part * run / usual_run, 1.0)
        place = place_at(world, state, replaced(size, MARGIN, margin), room, stretch, UNDER_WAY)
        choice = usual
        if not is_clear(world, place, take_step(world, place, usual.control)):
            choice = search(world, tables.objective, tables.values, place, no_choice(usual.control, place.flow), TURNS)
        if is_viable(choice) and choice.values[COST] <= usual.values[COST] + MAX_PROGRESS_LOSS * step_share(choice):
            return add_repulsion(world, state, berth, room, choice.control) if berth == margin else choice.control
    return usual.control


@routine
def add_repulsion(world: World, state: Vec, margin: float, room: float, control: Vec) -> Vec:
    """Add a velocity away from the nearest obstacle or edge, which grows with the depth into the margin.

    No plan enters the margin, so a vehicle there has met more flow than was forecast, and may meet more still.
    The user's margin also absorbs pose noise, which must not cost much. So the repulsion is a fraction of the flow's
    speed, and grows to full thrust only within the solver's own margin, next to the obstacle.
    """
    depth = _depth(world, state, margin, room, 0.0)
    if not depth > 0.0:
        return control
    away, nudge = vec((0.0, 0.0, 0.0, 0.0)), 1e-3 * min(margin, world.edge_margin)
    for axis in range(world.dims):
        probe = replaced(state, axis, state[axis] + nudge)
        there = _depth(world, probe, margin, swept_clearance(world.walls, probe, probe, 2.0 * margin), 0.0)
        away = replaced(away, axis, depth - there)
    danger = min(max(_depth(world, state, margin, room, world.least_margin), 0.0), 1.0)
    speed = (
        REPULSION_GAIN * length(spatial(flow_at(world.flow, state))) * min(depth, 1.0)
        + 2.0 * world.top_speed * danger**2
    )
    return allowed(
        world.actuator, control + speed / (length(away) + 1e-300) * matrix_product(world.actuator, INVERSE, away)
    )


@inlined
def _depth(world: World, state: Vec, margin: float, room: float, less: float) -> float:
    """Return how far a state is into margins narrowed by `less`: 0 where they begin, and 1 at contact."""
    to_edge = edge_room(world, state) + world.edge_margin
    return 1.0 - min(room / (margin - less), to_edge / (world.edge_margin - less))
