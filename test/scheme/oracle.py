"""The scheme's step in plain NumPy and SciPy, for open water. It shares no code with the kernels."""

import numpy as np
from scipy.interpolate import LinearNDInterpolator, RegularGridInterpolator


def interpolator(problem, table, points=None, counts=None):
    """Return a function of (position, time) that interpolates a table of nodes, or of another lattice's points."""
    layout, period = problem.layout, problem.scenario.period or 1.0
    points, counts = (problem.points, layout.counts) if points is None else (points, counts)

    def in_space(rows):
        if counts is None:
            return LinearNDInterpolator(points, rows)
        axes = [np.unique(axis) for axis in points.T]
        lattice = RegularGridInterpolator(axes[::-1], rows.reshape(*counts[::-1], -1))
        return lambda position: lattice(np.clip(position, points.min(axis=0), points.max(axis=0))[::-1])

    phases = [in_space(rows) for rows in np.split(table.astype(float), layout.phases)]

    def at(position, time):
        before, share = divmod(time % period / period * layout.phases, 1)
        now, later = (phases[(int(before) + ahead) % layout.phases](position).ravel() for ahead in (0, 1))
        return (1 - share) * now + share * later

    return at


def step(problem, flow, position, time, control):
    """Return where holding a control ends, after how long, and whether that is in the goal."""
    scenario, world = problem.scenario, problem.world
    push, to_goal = scenario.steering @ control, scenario.goal.position - position
    sample = flow(position, time)
    first = sample[: scenario.dims] + push
    natural = min(min(world.reach, np.linalg.norm(to_goal)) / np.linalg.norm(first), 1 / sample[3])
    duration, corrections = (world.time_step, 6) if world.time_step else (natural, 1)
    move = duration * first
    for _ in range(corrections):
        move = duration * (first + flow(position + move, time + duration)[: scenario.dims] + push) / 2
    roots = np.roots([move @ move, -2 * move @ to_goal, to_goal @ to_goal - world.goal_radius**2])
    entries = [root.real for root in roots if np.isreal(root) and 0 <= root.real <= 1]
    share = min(entries, default=1.0)
    return position + share * move, share * duration, bool(entries)


def earned(problem, member, flow, values, position, time, control):
    """Return the four values that a control earns: H(v + g) at the step's end, by way of the plain costs."""
    end, duration, arrived = step(problem, flow, position, time, control)
    power = problem.scenario.energy.power(np.linalg.norm(control))
    gained = duration * (np.array(member.objective.per_second) + power * np.array(member.objective.per_joule))
    onward = np.zeros(4) if arrived else values(end, time + duration)
    total = onward / (1 - onward) + gained
    return total / (1 + total)
