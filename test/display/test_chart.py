import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

import flow_planner as fp
from flow_planner.display.plots.chart import LAND, Chart, arrow_lines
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


def test_a_route_does_not_cover_a_pier_and_the_key_names_each_colour():
    parts = fp.Domain((0, 100), (0, 100)), fp.Goal((90, 90), 2), fp.Vehicle(max_speed=2)
    pier = fp.Polygon([(49, 0), (51, 0), (51, 50), (49, 50)])
    slow = fp.Area(fp.Circle((80, 80), 15), speed_limit="3 kn")
    axes = Figure().add_subplot()
    chart = Chart(axes, fp.Scenario(*parts, obstacles=pier, areas=slow, units=fp.Units(speed="kn")))
    chart.path(np.array([(0, 50.5), (100, 50.5)]), color="red", linewidth=30, zorder=7)
    canvas = FigureCanvasAgg(axes.figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1] / 255
    beside, head = (pixels[int(y), int(x)] for x, y in axes.transData.transform([(45, 48), (50, 48)]))
    np.testing.assert_allclose([beside, head], [to_rgba("red"), to_rgba(LAND)], atol=0.01)
    assert axes.get_legend_handles_labels()[1] == ["land", "speed limit 3 kn", "goal"]
