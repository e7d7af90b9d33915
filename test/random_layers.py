"""Seeded random currents in layers, and two judges that owe nothing to the solver."""

import numpy as np

import flow_planner as fp

IDLE = 0.2  # of the power at full thrust


def random_layers(seed):
    """Return a scenario with three layers that may turn from place to place, and two starts."""
    rng = np.random.default_rng(seed)
    width, depth, speed = 10 ** rng.uniform(3.3, 5), 10 ** rng.uniform(1.6, 2.5), rng.uniform(0.3, 1.5)
    currents, middles = rng.normal(0, 0.22 * speed, (3, 2)), rng.uniform(-depth, 0, 3)
    thicknesses, waves = rng.uniform(0.08, 0.4, 3) * depth, rng.normal(size=(2, 3)) / width * rng.choice([0, 2])

    def flow(points, time=0.0):
        shares = np.exp(-(((points[:, 2:] - middles) / thicknesses) ** 2)) * np.cos(points[:, :2] @ waves + 0.5)
        return np.column_stack([shares @ currents, np.zeros(len(points))])

    scenario = fp.Scenario(
        fp.Domain((0, width), (0, width), (-depth, 0)),
        fp.Goal((0.8 * width, 0.7 * width, rng.uniform(-0.9, -0.1) * depth), width / 200),
        fp.Vehicle(max_speed=speed, steering=np.diag([1, 1, rng.uniform(0.1, 0.6)])),
        flow,
        energy=fp.Energy(IDLE * speed**2),
        solver=fp.SolverSettings(alphas=[0, 1]),
    )
    return scenario, rng.uniform([0.05, 0.05, -0.95], [0.4, 0.95, -0.05], (2, 3)) * [width, width, depth]


def held_flight(scenario, policy, start, hold):
    """Fly by the midpoint rule, holding each command. Return the time, the energy and the track."""
    track, energy = [np.array(start, float)], 0.0
    while scenario.goal.gap(here := track[-1]) > 0:
        assert len(track) < 20_000
        control = policy.command(here)
        push = scenario.steering @ control
        track.append(here + hold * (push + scenario.flow_at(here + hold / 2 * (push + scenario.flow_at(here)))))
        energy += hold * scenario.energy.power(np.linalg.norm(control))
    return hold * (len(track) - 1), energy, np.array(track)


def best_level_run(scenario, start, alpha):
    """Return the least time or energy of the routes that go straight in plan: down to one depth, along it, and up."""
    goal, speed, gain = scenario.goal, scenario.vehicle.max_speed, scenario.steering[2, 2]
    distance = np.linalg.norm((goal.position - start)[:2])
    ahead, length = (goal.position - start)[:2] / distance, distance - goal.radius / 1.5
    shares, along = [0.004, 0.01, 0.03, 0.06, 0.12, 0.25, 0.49], (np.arange(30) + 0.5) / 30
    first, last = (part.reshape(-1, 1, 1) for part in np.meshgrid(shares, shares))
    spans = np.concatenate([first, 1 - first - last, last], axis=1) * length  # indexed [route, leg, piece]
    places = start[:2] + (spans.cumsum(axis=1) - spans * (1 - along))[..., None] * ahead
    costs = []
    for depth in np.linspace(0.99, 0.01, 30) * scenario.domain.z[0]:
        end = np.clip(depth, goal.position[2] - goal.radius / 1.5, goal.position[2] + goal.radius / 1.5)
        levels = np.array([start[2], depth, depth, end])[:, None]
        heights = np.broadcast_to(levels[:-1] + np.diff(levels, axis=0) * along, places.shape[:-1])
        flow = scenario.flow_at(np.concatenate([places, heights[..., None]], -1).reshape(-1, 3))[:, :2]
        fair, squared = (each.reshape(heights.shape) for each in (flow @ ahead, np.square(flow).sum(axis=1)))
        steep = 1 + (np.diff(levels, axis=0) / spans / gain) ** 2
        top = (fair + np.sqrt(np.maximum(steep * (speed**2 - squared) + fair**2, 0))) / steep
        way = np.maximum(top if alpha else np.minimum(np.sqrt((squared + IDLE * speed**2) / steep), top), 1e-9)
        rate = 1 if alpha else IDLE * speed**2 + steep * way**2 - 2 * way * fair + squared
        costs.append((spans * rate / way).mean(axis=2).sum(axis=1).min())
    return min(costs)
