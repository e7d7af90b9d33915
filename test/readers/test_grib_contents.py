"""What is read from GRIB: which parameter, level, member and times."""

import numpy as np
import pytest
from grib_samples import (
    BOX,
    CURRENT_BY_BEARING,
    EXPECTED,
    HERE,
    WIND,
    WIND_BY_BEARING,
    assembled,
    corners,
    editions,
    pair,
    parts,
    sections,
    with_an_island,
)
from reader_samples import LAT, LON, assumed, current, load_quietly, local, probe, velocity, write_scenario

from flow_planner.errors import InputError
from flow_planner.readers.currents.options import CurrentOptions
from flow_planner.readers.inspection import inspect_currents

TEN_METRES = ("height", 10)
DOUBLE = pytest.approx(2 * np.array(HERE), abs=1e-3)


@pytest.mark.parametrize(
    ("edition", "packing"),
    [
        (1, "simple"),
        *((2, name) for name in ("simple", "complex", "complex_spatial_differencing", "ccsds", "jpeg", "ieee")),
    ],
)
def test_missing_values_are_land(save, edition, packing):
    path = save(pair(edition, values=with_an_island(), packingType=f"grid_{packing}"))
    assert velocity(path) == EXPECTED
    assert probe(path, 10.8, 50.6)["blocked"]


def test_zeros_over_land_are_noticed_though_packing_moves_them(save):
    u, v = current(*np.meshgrid(LON, LAT))
    u[:, 9:] = v[:, 9:] = 0
    assert assumed(probe(save(pair(values=(u, v), bitsPerValue=9))), "exactly zero")


def test_a_message_of_two_fields_that_share_a_bitmap(save):
    u, v = map(sections, parts(values=with_an_island()))
    path = save(assembled([*u.values(), v[4], v[5], b"\0\0\0\6\6\xfe", v[7]]))
    assert velocity(path) == EXPECTED
    assert probe(path, 10.8, 50.6)["blocked"]


@editions
def test_headings_and_padding_are_skipped_whatever_the_file_is_called(save, edition):
    u, v = parts(edition)
    heading = b"\x01\r\r\n777\r\r\nHUXA10 KWBC 010000 GRIB follows\r\r\n"
    assert velocity(save(heading, u, b"\0" * 50, heading, v, b"\r\r\n\x03", name="mail.dat")) == EXPECTED


@editions
def test_a_current_is_preferred_to_a_wind_and_ten_metres_to_other_heights(save, edition):
    winds = [pair(edition, WIND, factor=f, level=level) for f, level in ((5, ("pressure", 850)), (3, ("height", 80)))]
    winds.append(pair(edition, WIND, factor=2, level=TEN_METRES))
    path = save(*winds, pair(edition))
    assert velocity(path) == EXPECTED
    assert assumed(probe(path), "[ucurr, vcurr] is preferred to [10u, 10v], [80u, 80v], [u_850hPa, v_850hPa]")
    for names in (["10u", "10v"], ["UGRD", "VGRD"], ["u10", "v10"]):
        assert velocity(path, variables=names) == DOUBLE
    assert velocity(path, variables=["80u", "80v"]) == pytest.approx(3 * np.array(HERE), abs=1e-3)
    with pytest.raises(InputError, match="the other way round"):
        probe(path, variables=["10v", "10u"])
    with pytest.raises(InputError, match=r"no pair \[100u, 100v\]; it has \[ucurr"):
        probe(path, variables=["100u", "100v"])
    assert velocity(save(*winds)) == DOUBLE
    assert assumed(probe(save(winds[0])), "not known to be at the surface")


def test_a_centres_own_tables(save):
    assert probe(save(pair(1, ((165, 166),), table2Version=128)))["variables"] == ["10u", "10v"]
    # In ECMWF's table these numbers are a gust and a rainfall, not a current.
    with pytest.raises(InputError, match="holds no current or wind"):
        probe(save(pair(1, table2Version=128)))
    path = save(pair(2, (None, (10, 1, 240, 241))))
    with pytest.raises(InputError, match=r"it has p10_1_240, p10_1_241.*`variables`"):
        probe(path)
    assert velocity(path, variables=["p10_1_240", "p10_1_241"]) == EXPECTED


@editions
def test_one_component_alone(save, edition):
    with pytest.raises(InputError, match="it has ucurr, but no vcurr"):
        probe(save(parts(edition)[0]))
    assert assumed(probe(save(parts(edition)[0], pair(edition, WIND))), "it has ucurr, but no vcurr")
    report = probe(save(pair(edition), parts(edition, hours=6)[1]))
    assert assumed(report, "only one of [ucurr, vcurr] at 2026-03-01T06:00:00Z")


def test_several_grids(save):
    path = save(pair(grid=BOX | corners(20, 50, 21, 50.8)), pair())
    assert assumed(probe(path), "[ucurr_grid1, vcurr_grid1] is preferred to [ucurr_grid2, vcurr_grid2]")
    assert velocity(path, variables=["ucurr_grid2", "vcurr_grid2"]) == EXPECTED


@editions
def test_speed_and_direction(save, edition):
    u, v = current(*np.meshgrid(LON, LAT))
    towards = np.hypot(u, v), np.degrees(np.arctan2(u, v)) % 360
    assert velocity(save(pair(edition, WIND_BY_BEARING, (towards[0], (towards[1] + 180) % 360)))) == EXPECTED
    path = save(pair(edition, CURRENT_BY_BEARING, towards))
    with pytest.raises(InputError, match="`direction: to`"):
        probe(path)
    assert velocity(path, direction="to") == EXPECTED


@editions
def test_depths(save, edition):
    path = save(pair(edition, factor=3, level=("depth", 10)), pair(edition), pair(edition, hours=1))
    assert velocity(path, time="2026-03-01T01:00Z") == EXPECTED
    assert velocity(path, depth=5) == DOUBLE
    with pytest.raises(InputError, match="outside the file"):
        probe(path, depth=5, time="2026-03-01T01:00Z")
    assert assumed(probe(save(pair(edition, level=("depth", 200)))), "200 m deep")


@pytest.mark.parametrize(
    ("edition", "keys", "valid"),
    [
        (1, {"unitOfTimeRange": 13, "P1": 3}, "03-01T00:45"),
        (1, {"timeRangeIndicator": 10, "P1": 1, "P2": 44}, "03-13T12:00"),
        (1, {"unitOfTimeRange": 11, "P1": 5, "dataTime": 630}, "03-02T12:30"),
        (1, {"timeRangeIndicator": 3, "P1": 6, "P2": 12}, "03-01T09:00"),
        (2, {"indicatorOfUnitOfTimeRange": 0, "forecastTime": 90}, "03-01T01:30"),
        (2, {"indicatorOfUnitOfTimeRange": 13, "forecastTime": 600}, "03-01T00:10"),
        (2, {"indicatorOfUnitOfTimeRange": 2, "forecastTime": 2}, "03-03T00:00"),
        (2, {"indicatorOfUnitOfTimeRange": 3, "forecastTime": 2}, "05-01T00:00"),
        (2, {"forecastTime": -6}, "02-28T18:00"),
        (2, {"forecastTime": 6, "significanceOfReferenceTime": 2}, "03-01T00:00"),
        (
            2,
            {"productDefinitionTemplateNumber": 8, "typeOfStatisticalProcessing": 0, "lengthOfTimeRange": 24},
            "03-01T12:00",
        ),
    ],
)
def test_valid_times(save, edition, keys, valid):
    assert probe(save(pair(edition, **keys)))["times"] == f"1 time, 2026-{valid}:00Z"


@pytest.mark.parametrize(
    "statistic",
    [
        {"productDefinitionTemplateNumber": 8, "typeOfStatisticalProcessing": 2},
        {"productDefinitionTemplateNumber": 2, "derivedForecast": 4},
        {"productDefinitionTemplateNumber": 6},
        {"typeOfGeneratingProcess": 7},
    ],
)
def test_maxima_spreads_and_errors_are_no_velocity(save, statistic):
    assert velocity(save(pair(factor=9, **statistic), pair())) == EXPECTED
    with pytest.raises(InputError, match="as statistics"):
        probe(save(pair(**statistic)))


def member(edition, number):
    start = {"productDefinitionTemplateNumber": 1} if edition == 2 else {"localDefinitionNumber": 1}
    return pair(edition, factor=number + 1, **start, perturbationNumber=number)


@editions
def test_members_of_an_ensemble(save, edition):
    path = save(member(edition, 1), member(edition, 0))
    assert velocity(path) == EXPECTED
    assert assumed(probe(path), "number has the values 0, 1, and only the first is used")
    assert probe(path)["members"] == [0, 1]
    assert velocity(path, select={"number": 1}) == DOUBLE
    with pytest.raises(InputError, match="must be one of 0, 1, not 2"):
        probe(path, select={"number": 2})
    files = [save(member(edition, number), name=f"{number}.grb") for number in (0, 1)]
    with pytest.raises(InputError, match="different members"):
        inspect_currents(files, None, CurrentOptions())


def test_members_of_nceps_first_edition(save):
    def extended(content, kind):
        content = content[:36] + bytes(12) + bytes([1, kind, 1, 1, 255]) + content[36:]
        return b"GRIB" + len(content).to_bytes(3, "big") + b"\1\0\0\x2d" + content[11:]

    path = save(*(extended(part, kind) for kind in (3, 1) for part in parts(1, factor=(kind + 1) / 2, centre=7)))
    assert velocity(path) == EXPECTED
    assert velocity(path, select={"number": 1}) == DOUBLE


def test_the_later_run_wins_within_a_file_and_between_files(save):
    old, new = (
        b"".join(pair(factor=5, hours=hours) for hours in (6, 9, 15)),
        pair(dataTime=600) + pair(dataTime=600, hours=6),
    )
    assert velocity(save(new, old), time="2026-03-01T09:00Z") == EXPECTED
    assert probe(save(new, old))["times"].startswith("3 times")
    files = [save(new, name="a.grb"), save(old, name="b.grb")]
    report = inspect_currents(files, (10.43, 50.27), CurrentOptions())
    assert (report["east"], report["north"]) == EXPECTED


def test_copies_give_a_warning_only_if_they_differ(save):
    assert not assumed(probe(save(pair(), pair())), "copies")
    assert assumed(probe(save(pair(), pair(factor=2))), "differing copies")


@editions
def test_a_forecast_follows_uneven_steps(save, tmp_path, edition):
    save(*(pair(edition, values=with_an_island(), factor=1 + hours / 4, hours=hours) for hours in (7, 0, 1)))
    keys = {"domain": None, "goal": {"position": {"lon": 10.5, "lat": 50.4}, "radius": 100}, "forecast": True}
    scenario = load_quietly(write_scenario(tmp_path, flow=[{"type": "file", "path": "sea.grb"}], **keys))
    assert scenario.flow_at(local(scenario, 10.43, 50.27), 4 * 3600)[0] == pytest.approx(2 * np.array(HERE), abs=2e-3)
    assert scenario.blocked(local(scenario, 10.8, 50.6))[0]
