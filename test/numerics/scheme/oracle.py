"""The scheme's step in plain NumPy and SciPy, for open water. It shares no code with the kernels."""

import numpy as np
from scipy.interpolate import LinearNDInterpolator, RegularGridInterpolator


def in_time(phases, period):
    def at(position, time):
        before, share = divmod(time / (period or 1.0) % 1 * len(phases), 1)
        now, later = (phases[(int(before) + ahead) % len(phases)](position).ravel() for ahead in (0, 1))
        return (1 - share) * now + share * later

    return at


def on_lattice(table, axes, phases, period):
    """Return a function of (position, time) that interpolates samples taken where axes cross."""

    def in_space(rows):
        lattice = RegularGridInterpolator(axes[::-1], rows.reshape(*map(len, axes[::-1]), -1))
        return lambda position: lattice(np.clip(position, *np.transpose([axis[[0, -1]] for axis in axes]))[::-1])

    return in_time([in_space(rows) for rows in np.split(table.astype(float), phases)], period)


def interpolator(problem, table):
    """Return a function of (position, time) that interpolates a table of nodes. Boxes are searched one by one."""
    layout, points = problem.layout, problem.points
    corners = problem.cells.grid.corners.reshape(-1, 4 * problem.cells.grid.faces)[problem.cells.usable]
    lows, highs = points[corners].min(axis=1), points[corners].max(axis=1)

    def in_space(rows):
        def in_boxes(position):
            position = np.clip(position, lows.min(axis=0), highs.max(axis=0) - 1e-9)
            nudged = position + 1e-12  # A side belongs to the box above it.
            sites = corners[np.flatnonzero(((lows <= nudged) & (nudged < highs)).all(axis=1))[0]]
            return (1 - np.abs(points[sites] - position) / np.ptp(points[sites], axis=0)).prod(axis=1) @ rows[sites]

        return in_boxes if layout.counts else LinearNDInterpolator(points, rows)

    return in_time([in_space(rows) for rows in np.split(table.astype(float), layout.phases)], problem.scenario.period)


def step(problem, flow, position, time, cell, control):
    """Return where holding a control ends, after how long, and whether that is in the goal."""
    scenario, world = problem.scenario, problem.world
    push, to_goal = scenario.steering @ control, scenario.goal.position - position
    sample, interval = flow(position, time), (scenario.period or 0) / problem.layout.phases
    first, lengths = sample[: scenario.dims] + push, 3 * cell
    longest = min(0.5 / sample[3], (scenario.period or np.inf) / 16)
    run = interval * (np.linalg.norm(sample[:3]) + scenario.vehicle.top_speed(scenario.dims))
    if 0 < interval <= longest and lengths.max() / 2 < run < world.longest_run:
        lengths, longest = np.inf, interval
    natural = min(1 / np.linalg.norm(first / np.minimum(lengths, np.linalg.norm(to_goal))), longest)
    duration, corrections = (world.time_step, 6) if world.time_step else (natural, 1)
    move = duration * first
    for _ in range(corrections):
        move = duration * (first + flow(position + move, time + duration)[: scenario.dims] + push) / 2
    last = 2 * move / duration - first
    if not world.time_step and np.linalg.norm(last - first) > 0.03 * scenario.vehicle.top_speed(scenario.dims):
        middle = flow(position + duration * (3 * first + last) / 8, time + duration / 2)[: scenario.dims] + push
        move = duration * (first + 4 * middle + last) / 6
    roots = np.roots([move @ move, -2 * move @ to_goal, to_goal @ to_goal - world.goal_radius**2])
    entries = [root.real for root in roots if np.isreal(root) and 0 <= root.real <= 1]
    share = min(entries, default=1.0)
    return position + share * move, share * duration, bool(entries)


def earned(problem, member, flow, values, node, control):
    """Return the four values that a control earns: H(v + g) at the step's end, by way of the plain costs."""
    phase, site = divmod(node, len(problem.points))
    time, cell = phase * problem.nodes.interval, problem.nodes.sizes[site, : problem.scenario.dims].astype(float)
    end, duration, arrived = step(problem, flow, problem.points[site], time, cell, control)
    power = problem.scenario.energy.power(np.linalg.norm(control))
    gained = duration * (np.array(member.objective.per_second) + power * np.array(member.objective.per_joule))
    onward = np.zeros(4) if arrived else values(end, time + duration)
    total = onward / (1 - onward) + gained
    return total / (1 + total)
