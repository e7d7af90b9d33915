import numpy as np
import pytest
from matplotlib.figure import Figure

import flow_planner as fp
from flow_planner.display.plots.chart import Chart, arrow_lines
from flow_planner.model.flows import UniformFlow


def test_an_arrow_of_level_wind_is_level_in_a_thin_volume():
    domain, tails = fp.Domain((0, 7000), (0, 3000), (0, 100)), np.array([[100.0, 100, 30], [900, 500, 30]])
    lines = arrow_lines(tails, np.array([[500.0, 200, 0], [0, 0, 20]]), domain)
    assert (lines[::2, :, 2] == 30).all()
    assert np.isfinite(lines).all()
    assert len(np.unique(lines[::2, 0], axis=0)) == 3


@pytest.mark.parametrize(("updraught", "is_level"), [(0, True), (0.1, False)])
def test_a_charts_key_says_whether_the_flow_is_level(updraught, is_level):
    parts = fp.Domain((0, 700), (0, 300), (0, 50)), fp.Goal((600, 200, 20), 10), fp.Vehicle(max_speed=9)
    chart = Chart(Figure().add_subplot(projection="3d"), fp.Scenario(*parts, UniformFlow((-3, 2, updraught))))
    assert ("level flow" in chart.axes.get_legend_handles_labels()[1]) == is_level
