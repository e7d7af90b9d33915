"""S-57 charts."""

import dataclasses

import numpy as np
import pytest
from chart_samples import Cell, harbour, kinds, load, lonlat, open_water
from reader_samples import local
from shapely import LineString, Point, box

import flow_planner as fp
from flow_planner.readers.depths import cells
from flow_planner.readers.depths.chart import NauticalChart
from flow_planner.readers.inspection import inspect_depths

pytest.importorskip("pyogrio")
SPOT = Point(3.5, 0.5)


@pytest.mark.parametrize(
    ("draught", "expected"),
    [(2, "land shoal water water water"), (2.1, "land shoal water shoal water"), (3.1, "land shoal shoal shoal water")],
)
def test_water_is_open_where_it_is_charted_as_deep_enough(tmp_path, draught, expected):
    harbour().write(tmp_path / "a.000")
    assert (
        kinds(load(tmp_path, draught=draught), (0.5, 1), (1.5, 0.5), (1.5, 1), (2.5, 1), (3.5, 1)) == expected.split()
    )


@pytest.mark.parametrize(
    ("kind", "shape", "attributes", "expected"),
    [
        ("SLCONS", LineString([(3.2, 0.5), (3.8, 0.5)]), {}, "land"),
        ("PILPNT", SPOT, {}, "land"),
        ("BOYLAT", SPOT, {}, "land"),
        ("LNDARE", SPOT, {}, "land"),
        ("WRECKS", SPOT, {}, "shoal"),
        ("WRECKS", SPOT, {"VALSOU": ""}, "shoal"),
        ("WRECKS", SPOT, {"VALSOU": 1.4}, "shoal"),
        ("WRECKS", SPOT, {"VALSOU": 1.5}, "water"),
        ("WRECKS", SPOT, {"VALSOU": 9, "WATLEV": 2}, "shoal"),
        ("UWTROC", SPOT, {"WATLEV": 3}, "shoal"),
        ("OBSTRN", SPOT.buffer(0.1), {}, "shoal"),
        ("SOUNDG", Point(3.5, 0.5, 1.2), {}, "shoal"),
        ("SOUNDG", Point(3.5, 0.5, 12), {}, "water"),
        ("DEPARE", SPOT.buffer(0.1), {"DRVAL1": 1}, "shoal"),
        ("DRGARE", SPOT.buffer(0.1), {}, "shoal"),
        ("UNSARE", SPOT.buffer(0.1), {}, "unknown"),
        ("RESARE", SPOT.buffer(0.1), {"RESTRN": "1,7"}, "closed"),
        ("RESARE", SPOT.buffer(0.1), {"RESTRN": 8}, "closed"),
        ("RESARE", SPOT.buffer(0.1), {"RESTRN": 14}, "closed"),
        ("RESARE", SPOT.buffer(0.1), {"CATREA": 14}, "closed"),
        ("RESARE", SPOT.buffer(0.1), {"RESTRN": "1,17,27"}, "water"),
        ("BRIDGE", SPOT.buffer(0.1), {}, "water"),
    ],
)
def test_what_stands_in_deep_water(tmp_path, kind, shape, attributes, expected):
    (cell := open_water()).add(kind, shape, **attributes)
    cell.write(tmp_path / "a.000")
    assert kinds(load(tmp_path), (3.5, 0.5), (3.5, 0.7)) == [expected, "water"]


def test_only_restricted_entry_can_be_waived(tmp_path):
    cell = open_water()
    cell.add("RESARE", box(0, 0, 1, 1), RESTRN=8)
    cell.add("RESARE", box(1, 0, 2, 1), RESTRN="7,8")
    cell.write(tmp_path / "a.000")
    assert kinds(load(tmp_path, options={"restricted": "free"}), (0.5, 0.5), (1.5, 0.5)) == ["water", "closed"]


@pytest.mark.parametrize(("scale", "options", "widths"), [(10_000, {}, (2, 20)), (20_000, {"width": 9}, (9, 40))])
def test_lines_and_points_have_their_stated_widths(tmp_path, scale, options, widths):
    cell = open_water()
    cell.add("SLCONS", LineString([(1, 0.5), (1, 1.5)]))
    cell.add("WRECKS", Point(3, 1))
    cell.write(tmp_path / "a.000", scale)
    scenario = load(tmp_path, options=options)
    rooms = [scenario.clearance(local(scenario, *lonlat(x, 1)))[0] for x in (1, 3)]
    assert rooms == pytest.approx(-np.array(widths) / 2, abs=0.05)


def test_a_wreck_just_outside_the_domain_reaches_into_it(tmp_path):
    (cell := open_water()).add("WRECKS", Point(2.04, 1))
    cell.write(tmp_path / "a.000", 50_000)
    scenario = load(tmp_path, goal=(1.92, 1), domain={"lon": [10.019, 10.02], "lat": [50.0095, 50.0105]})
    assert kinds(scenario, (1.99, 1), (1.95, 1)) == ["shoal", "water"]


def test_what_has_no_depth_or_is_off_the_chart_is_blocked(tmp_path):
    cell = Cell()
    cell.add("M_COVR", box(0, 0, 4, 2), CATCOV=1)
    cell.add("M_COVR", box(4, 0, 5, 2), CATCOV=2)
    cell.add("DEPARE", box(2, 0, 4, 2), DRVAL1=10)
    cell.write(tmp_path / "a.000")
    scenario = load(tmp_path, domain={"lon": [10, 10.06], "lat": [50, 50.02]})
    assert kinds(scenario, (1, 1), (3, 1), (4.5, 1), (5.5, 1)) == ["unknown", "water", "unknown", "unknown"]
    with pytest.raises(fp.InputError, match="misses the data"):
        load(tmp_path, goal=(150, 1), domain={"lon": [11, 12], "lat": [50, 51]})


@pytest.mark.parametrize("path", [["a.000", "b.000"], ["b.000", "a.000"], "*.0*", "."])
def test_the_larger_scale_wins_either_way(tmp_path, path):
    coarse, fine = open_water(), open_water(1, 0, 3, 2)
    for x in (0.5, 1.5):
        coarse.add("OBSTRN", Point(x, 1))
    fine.add("UWTROC", Point(2.5, 1))
    coarse.write(tmp_path / "a.000", 80_000)
    fine.write(tmp_path / "b.000", 10_000)
    assert kinds(load(tmp_path, path), (0.5, 1), (1.5, 1), (2.5, 1)) == ["shoal", "water", "shoal"]


@pytest.mark.parametrize(
    ("gap", "depth", "is_open"), [(0, 10, True), (1e-3, 10, True), (0.05, 10, False), (1e-3, 1, False)]
)
def test_a_seam_between_cells_is_no_wall_and_no_channel(tmp_path, gap, depth, is_open):
    open_water(0, 0, 4, 1, depth).write(tmp_path / "a.000")
    open_water(0.3, 1 + gap, 3.7, 1.5, depth).write(tmp_path / "b.000")
    open_water(0.3, 1.5, 4, 2).write(tmp_path / "c.000")
    scenario = load(tmp_path, "*.000")
    room = scenario.clearance(local(scenario, *lonlat(2, 1 + gap / 2)))[0]
    assert room > 500 if is_open else room < (-500 if depth == 1 else 0)


def updated(folder, names):
    """A wreck is charted, then a rock is found, and then the wreck is raised."""
    cell, first, second = open_water(), Cell(1), Cell(2)
    second.delete("WRECKS", cell.add("WRECKS", Point(1, 1)))
    first.add("UWTROC", Point(2, 1))
    return [each.write(folder / name) for each, name in zip((cell, first, second), names, strict=True)]


@pytest.mark.parametrize("names", [("a.000", "a.001", "a.002"), ("a!b/0/a.000", "a!b/1/a.001", "a!b/2/a.002")])
def test_updates_are_applied(tmp_path, names):
    base, *_ = updated(tmp_path, names)
    assert kinds(load(tmp_path, names[0]), (1, 1), (2, 1)) == ["water", "shoal"]
    assert "update 2" in NauticalChart([base]).notes.facts["cells"][0]


def test_a_cell_that_is_issued_again_takes_only_the_later_updates(tmp_path):
    open_water().write(tmp_path / "a.000", includes=3)
    (update := Cell(4)).add("UWTROC", Point(2, 1))
    update.write(tmp_path / "a.004")
    assert kinds(load(tmp_path), (2, 1)) == ["shoal"]


def test_updates_that_cannot_all_be_applied_are_refused(tmp_path):
    _, first, second = updated(tmp_path, ("a.000", "a.001", "a.002"))
    with pytest.raises(fp.InputError, match="is an update"):
        NauticalChart([first])
    Cell(2).write(second, edition=2)
    with pytest.raises(fp.InputError, match="of edition 2, but the cell is of edition 1"):
        load(tmp_path)
    Cell(2).write(second, edition=0)
    with pytest.raises(fp.InputError, match="cancelled"):
        load(tmp_path)
    first.unlink()
    with pytest.raises(fp.InputError, match=r"has the update \.002 but not \.001"):
        load(tmp_path)


def test_a_cell_that_is_cut_anywhere_is_refused(tmp_path):
    (cell := open_water()).add("WRECKS", SPOT)
    content = (path := cell.write(tmp_path / "a.000")).read_bytes()
    for size in range(24, len(content)):
        path.write_bytes(content[:size])
        with pytest.raises(fp.InputError, match="cut short"):
            NauticalChart([path])


def test_faults(tmp_path, monkeypatch):
    (cell := open_water()).write(tmp_path / "a.000", depth_unit=3)
    with pytest.raises(fp.InputError, match="does not have depths in metres"):
        load(tmp_path)
    cell.write(tmp_path / "a.000")
    with pytest.raises(fp.InputError, match=r"vehicle\.draught: is required with a chart"):
        load(tmp_path, draught=None)
    with pytest.raises(fp.InputError, match=r"goal\.position.*too shallow for the draught"):
        load(tmp_path, draught=11)
    cell.write(tmp_path / "new/a.000", edition=2)
    with pytest.raises(fp.InputError, match="more than once"):
        load(tmp_path, ".")
    cell.add("WRECKS", None)
    cell.write(tmp_path / "a.000")
    with pytest.raises(fp.InputError, match="WRECKS objects has no position"):
        load(tmp_path)
    monkeypatch.setattr(cells, "MAX_CELLS", 1)
    with pytest.raises(fp.InputError, match="names 2 cells"):
        load(tmp_path, ".")


def test_shoals_are_not_trusted_for_a_deeper_draught_than_they_were_traced_for(tmp_path):
    harbour().write(tmp_path / "a.000")
    scenario = load(tmp_path)
    assert dataclasses.replace(scenario, vehicle=fp.Vehicle(2, draught=1)).vehicle.draught == 1
    with pytest.raises(fp.InputError, match=r"is 2.5 m, but the shoals were traced for 1.5 m"):
        dataclasses.replace(scenario, vehicle=fp.Vehicle(2, draught=2.5))


def test_inspect_gives_the_depth_and_what_blocks(tmp_path):
    chart = NauticalChart([harbour().write(tmp_path / "a.000")])
    reports = [inspect_depths(chart, lonlat(x, 1), 2.5) for x in (0.5, 1.5, 2.5, 9)]
    assert [(each["depth"], each["blocked_by"]) for each in reports] == [
        (None, "land"),
        (3, None),
        (2, "shoal"),
        (None, "unknown"),
    ]


def test_in_3d_the_contours_are_the_sea_floor(tmp_path):
    (cell := harbour()).add("WRECKS", SPOT, VALSOU=6)
    cell.write(tmp_path / "a.000")
    scenario = load(tmp_path, goal=(3.9, 1.9, -1), domain={"z": [-20, 0]})
    for x, y, floor in ((1.5, 1, -3), (2.5, 1, -2), (3.5, 1, -10), (3.5, 0.5, -3)):
        assert kinds(scenario, (x, y, floor + 0.1), (x, y, floor - 0.1), (x, y, -20)) == ["water", "shoal", "shoal"]


def test_a_boat_keeps_to_the_dredged_channel_and_its_file_keeps_the_chart(tmp_path):
    harbour().write(tmp_path / "a.000")
    start = dict(zip(("lon", "lat"), lonlat(1.1, 1), strict=True))
    fp.solve(load(tmp_path, goal=(2.2, 1.9), start=start, solver={"alphas": [1]})).save(tmp_path / "p.npz")
    policies = fp.load_policies(tmp_path / "p.npz")
    scenario = policies.scenario
    corners = np.concatenate([local(scenario, *lonlat(*at)) for at in ((1.1, 1), (2, 1.1), (2.2, 1.9))])
    length = np.linalg.norm(np.diff(corners, axis=0), axis=1).sum() - 5
    assert policies[0].predict(scenario.start).time == pytest.approx(length / 2, rel=0.01)
    assert (scenario.vehicle.draught, kinds(scenario, (0.5, 1), (1.5, 0.5))) == (1.5, ["land", "shoal"])
