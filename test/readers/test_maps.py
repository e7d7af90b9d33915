"""map_server maps."""

import numpy as np
import pytest
from PIL import Image
from reader_samples import write_map, write_scenario

from flow_planner.errors import FlowPlannerWarning, InputError
from flow_planner.readers.maps import read_map
from flow_planner.readers.scenario import load_scenario, read_scenario

GREYS = np.array([[0, 89, 90, 128, 205, 206, 255]], np.uint8)
TRINARY = [100, 100, -1, -1, -1, 0, 0]


def cells(path):
    return read_map(path).occupancy[:, 0].tolist()


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, TRINARY),
        ({"negate": 1}, [0, -1, -1, -1, 100, 100, 100]),
        ({"negate": True, "mode": "Trinary", "resolution": "1", "comment": "ignored"}, [0, -1, -1, -1, 100, 100, 100]),
        ({"mode": "scale"}, [100, 100, 99, 67, 0, 0, 0]),
        ({"mode": "raw", "negate": 1}, [0, 89, 90, -1, -1, -1, -1]),
        ({"free_thresh": 0, "occupied_thresh": 1}, [100, -1, -1, -1, -1, -1, 0]),
    ],
)
def test_modes_and_thresholds(tmp_path, keys, expected):
    assert cells(write_map(tmp_path, Image.fromarray(GREYS), **keys)) == expected


@pytest.mark.parametrize(
    ("mode", "name"), [("L", "m.pgm"), ("RGB", "m.png"), ("P", "m.png"), ("RGBA", "m.png"), ("L", "m.bmp")]
)
def test_image_formats(tmp_path, mode, name):
    assert cells(write_map(tmp_path, Image.fromarray(GREYS).convert(mode), name)) == TRINARY


@pytest.mark.parametrize("scale", [1, 257])
def test_ascii_and_16_bit_pgm(tmp_path, scale):
    path = write_map(tmp_path, Image.fromarray(GREYS), "m.pgm")
    (tmp_path / "m.pgm").write_text(
        f"P2\n# a comment\n7 1\n{255 * scale}\n{' '.join(str(int(g) * scale) for g in GREYS[0])}\n"
    )
    assert cells(path) == TRINARY


def test_colours_count_by_their_brightness(tmp_path):
    image = Image.fromarray(np.array([[(255, 0, 0), (0, 255, 0), (255, 255, 0)]], np.uint8))
    assert cells(write_map(tmp_path, image)) == [100, -1, 0]


@pytest.mark.parametrize(
    ("mode", "expected"), [("trinary", [100, -1, -1]), ("scale", [100, -1, -1]), ("raw", [0, 0, -1])]
)
def test_any_transparency_is_unknown(tmp_path, mode, expected):
    image = Image.fromarray(np.array([[(0, 0, 0, 255), (0, 0, 0, 254), (255, 255, 255, 0)]], np.uint8))
    assert cells(write_map(tmp_path, image, mode=mode)) == expected


def test_a_transparent_palette_entry_is_unknown(tmp_path):
    image = Image.fromarray(GREYS).convert("P")
    image.info["transparency"] = image.getpixel((6, 0))
    assert cells(write_map(tmp_path, image)) == [*TRINARY[:-1], -1]


def test_the_origin_is_the_lower_left_corner_and_the_map_turns_about_it(tmp_path):
    image = Image.fromarray(np.array([[255, 255, 0], [255, 255, 255]], np.uint8))
    grid = read_map(write_map(tmp_path, image, origin=[10, 20, np.pi / 2], resolution=2))
    assert grid.extent == pytest.approx((6, 10, 20, 26))
    assert grid.obstacle().contains(np.array([[7.0, 25], [9, 25], [7, 21], [11, 21]])).tolist() == [
        True,
        False,
        False,
        True,
    ]


@pytest.mark.parametrize(
    ("mode", "keys", "expected"),
    [
        ("trinary", {}, True),
        ("trinary", {"unknown": "free"}, False),
        ("scale", {}, True),
        ("scale", {"threshold": 70}, False),
    ],
)
def test_unknown_and_graded_cells_in_a_scenario(tmp_path, mode, keys, expected):
    greys = np.full((10, 12), 255, np.uint8)
    greys[-1, 0] = 128
    write_map(tmp_path, Image.fromarray(greys), mode=mode)
    scenario = load_scenario(
        write_scenario(tmp_path, domain=None, obstacles=[{"type": "map", "path": "map.yaml", **keys}])
    )
    assert (scenario.domain.x, scenario.domain.y) == ((0, 12), (0, 10))
    assert scenario.blocked(np.array([[0.5, 0.5]]))[0] == expected


def test_a_large_map_keeps_a_wall_one_pixel_thick(tmp_path):
    greys = np.full((2000, 2000), 255, np.uint8)
    greys[100:, 1001] = 0
    walls = read_map(write_map(tmp_path, Image.fromarray(greys), resolution=0.05)).obstacle(unknown_blocked=False)
    assert len(walls.surfaces()) == 4
    assert walls.distance(np.array([[50.0, 50], [50.075, 50]])) == pytest.approx([0.05, -0.025])


def test_a_domain_beyond_the_map(tmp_path):
    write_map(tmp_path, Image.new("L", (9, 9), 255))
    obstacles = [{"type": "map", "path": "map.yaml"}]
    with pytest.warns(FlowPlannerWarning, match="covers 81% of the domain"):
        load_scenario(write_scenario(tmp_path, obstacles=obstacles))
    with pytest.raises(InputError, match="misses the map"):
        load_scenario(write_scenario(tmp_path, obstacles=obstacles, domain={"x": [20, 30], "y": [0, 9]}))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"resolution": 0}, r"map.yaml:\d+: resolution: must be greater than 0"),
        ({"origin": [0, 0]}, r"origin: must be \[x, y, yaw\]"),
        ({"mode": "binary"}, "mode: must be one of trinary, scale, raw"),
        ({"free_thresh": None}, "free_thresh: is required"),
        ({"image": "mop.png"}, r"image: .*mop.png does not exist \(did you mean map.png"),
        ({"image": "map.yaml"}, "is not a PGM, PNG"),
    ],
)
def test_faults_in_the_map_file(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        read_map(write_map(tmp_path, Image.fromarray(GREYS), **keys))


@pytest.mark.parametrize(
    ("size", "message"), [("20 20", "cut short"), ("9000 9000", "pixels"), ("900000 900000", "pixels")]
)
def test_an_image_that_is_cut_short_or_too_large(tmp_path, size, message):
    path = write_map(tmp_path, Image.fromarray(GREYS), "m.pgm")
    (tmp_path / "m.pgm").write_bytes(f"P5 {size} 255 ".encode() + bytes(10))
    with pytest.raises(InputError, match=message):
        read_map(path)


@pytest.mark.parametrize(
    ("grey", "keys", "unknown", "warns"),
    [
        (205, {"free_thresh": 0.25}, "blocked", True),
        (206, {}, "blocked", True),
        (205, {"mode": "scale"}, "blocked", True),
        (205, {}, "blocked", False),
        (205, {"free_thresh": 0.25}, "free", False),
        (254, {"free_thresh": 0.25}, "blocked", False),
    ],
)
def test_unexplored_grey_that_counts_as_free_gives_a_warning(tmp_path, grey, keys, unknown, warns):
    greys = np.full((10, 10), 254, np.uint8)
    greys[:, :2] = grey
    write_map(tmp_path, Image.fromarray(greys), **keys)
    _, notes = read_scenario(
        write_scenario(tmp_path, obstacles=[{"type": "map", "path": "map.yaml", "unknown": unknown}])
    )
    assert any("unexplored" in warning for warning in notes[-1].warnings) == warns
