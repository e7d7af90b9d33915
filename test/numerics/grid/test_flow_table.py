import dataclasses

import numpy as np
import pytest
from random_worlds import random_points

import flow_planner as fp
from flow_planner.model.sampled_flow import SampledFlow
from flow_planner.numerics.grid.flow_axes import choose_flow_axes, warn_of_lost_detail
from flow_planner.numerics.grid.flow_table import flows_at, make_flow_table
from flow_planner.numerics.grid.layout import Layout

AIR = fp.Scenario(fp.Domain((0, 500), (0, 400), (0, 100)), fp.Goal((450, 200, 10), 5), fp.Vehicle(max_speed=10))
LEVELS = np.array([0, 0.3, 1, 3, 10, 40, 100])
FLOWS = {
    "boundary layer": lambda points, time: np.outer(5 * (points[:, 2] / 50) ** 0.2, [1, 0.3, 0]),
    "jet": lambda points, time: np.outer(4 * np.exp(-(((points[:, 1] - 203) / 6) ** 2)), [1, 0, 0]),
    "gusts": fp.FunctionFlow(lambda points, time: np.outer(np.sin(points[:, 0] / 90 + 3 * time), [3, 0, 1]), 2 * np.pi),
    "harmonic": fp.FunctionFlow(lambda points, time: np.sin(points[:, :1] / 90) * [np.sin(2 * time), 0, 0], 2 * np.pi),
    "levels": SampledFlow([0, 170, 500], [0, 400], np.random.default_rng(0).normal(size=(1, 3, 2, 7, 2)), LEVELS),
}


def table_of(scenario):
    axes, times = choose_flow_axes(scenario)
    layout = Layout(0.0, 0.0, axes, len(times), flow_times=times if scenario.forecast else None)
    return make_flow_table(scenario, layout, np.ones(scenario.dims))


@pytest.mark.parametrize("name", FLOWS)
def test_the_table_keeps_the_flows_detail_in_few_samples(name):
    scenario = dataclasses.replace(AIR, flow=FLOWS[name])
    table, points = table_of(scenario), random_points(scenario, 3000)
    points[::2, 2] = 0.2 + points[::2, 2] / 30
    np.testing.assert_allclose(flows_at(table, points, 1.234), scenario.flow_at(points, 1.234), atol=0.03)
    assert len(table.samples) < 60_000


def test_a_uniform_flow_needs_only_the_corners():
    assert len(table_of(dataclasses.replace(AIR, flow=lambda points, time: 0 * points + 1)).samples) == 8


@pytest.mark.parametrize("dims", [2, 3])
def test_samples_on_a_lattice_are_those_taken_one_by_one(dims):
    rng = np.random.default_rng(0)
    flow = SampledFlow([0, 1, 5], [2, 3], rng.normal(size=(2, 3, 2, 7, 3)), LEVELS, times=[0, 3], period=10)
    axes = [np.array([-1, 0.5, 4]), np.array([2.0, 3.0]), np.array([0.1, 50])][:dims]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    expected = flow.at(points.reshape(-1, dims), 7.0).reshape(points.shape)
    np.testing.assert_allclose(flow.on_lattice(axes, 7.0), expected, atol=1e-6)


def test_detail_that_no_table_can_hold_is_reported():
    ripples = dataclasses.replace(AIR, flow=lambda points, time: 2 * np.sin(40 * points[:, ::-1]))
    with pytest.warns(fp.FlowPlannerWarning, match=r"more detail.*off by \d.*near \("):
        warn_of_lost_detail(ripples, table_of(ripples))
