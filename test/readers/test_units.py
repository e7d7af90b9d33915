"""Values with units in a scenario file, and the units that its results are shown in."""

import pytest
from reader_samples import write_scenario

import flow_planner as fp
from flow_planner.policy.codec import content_digest


def load(folder, **keys):
    return fp.load_scenario(write_scenario(folder, **keys))


def test_a_scenario_with_units_is_the_one_written_in_si(tmp_path):
    def written(km, kn, minutes, kw):
        return load(
            tmp_path,
            domain={"x": [0, km(2)], "y": [km(-1), km(1)]},
            goal={"position": [km(1.5), 0], "radius": km(0.125), "by": minutes(90)},
            start=[km(0.25), km(0.5)],
            vehicle={"max_speed": kn(3), "radius": km(0.002), "draught": km(0.001)},
            energy={"idle": kw(0.5), "coefficient": kw(0.25)},
            flow=[{"type": "uniform", "velocity": [kn(1), 0]}],
            obstacles=[{"type": "circle", "center": [km(1), 0], "radius": km(0.125)}],
            areas=[{"type": "polygon", "points": [[0, 0], [km(1), 0], [0, km(1)]], "speed_limit": kn(2)}],
            solver={"margin": km(0.008), "preferred_clearance": km(0.125), "resolution": km(0.016)},
        )

    with_units = written(*(f"{{}} {unit}".format for unit in ("km", "kn", "min", "kW")))
    in_si = written(*(size.__mul__ for size in (1000.0, 1852 / 3600, 60.0, 1000.0)))
    for part in "domain", "goal", "vehicle", "energy", "flow", "obstacles", "areas", "solver":
        assert content_digest(getattr(with_units, part)) == content_digest(getattr(in_si, part)), part


@pytest.mark.parametrize(
    ("text", "metres"), [("2 nmi", 3704), ("2NM", 3704), ("10 ft", 3.048), ("1e-1 km", 100), ("1 mi", 1609.344)]
)
def test_lengths(text, metres):
    assert fp.Goal((0, 0), text).radius == pytest.approx(metres)


@pytest.mark.parametrize("text", ["3 kn", "2 M", "2 miles", "1,5 km", "km"])
def test_a_unit_that_is_wrong_or_in_doubt_is_refused(text):
    with pytest.raises(fp.InputError, match="radius"):
        fp.Goal((0, 0), text)


@pytest.mark.parametrize(
    ("keys", "shown"),
    [
        ({}, ("m/s", "km", "kJ")),
        ({"vehicle": {"max_speed": "3 knots", "radius": "2 ft"}}, ("kn", "nmi", "Wh")),
        ({"vehicle": {"max_speed": "3 kn"}, "units": {"speed": "km/h", "energy": "kJ"}}, ("km/h", "km", "kJ")),
        ({"domain": {"x": [0, "40 ft"], "y": [0, "40 ft"]}}, ("m/s", "ft", "kJ")),
    ],
)
def test_results_are_shown_in_the_units_that_the_scenario_names_or_is_written_in(tmp_path, keys, shown):
    units = load(tmp_path, **keys).units
    assert (units.for_speed().name, units.for_length(9000).name, units.for_energy(5e5).name) == shown


def test_shares_and_both_vertical_limits_take_units(tmp_path):
    assert load(tmp_path, flow=[{"type": "uniform", "velocity": [10, 0], "scale": "3%"}]).flow[0].scale == 0.03
    vehicle = fp.Vehicle("4 kn", max_climb="30 cm/s", max_descent="50 cm/s")
    assert vehicle.control_ranges(3)[2] == pytest.approx((-0.5, 0.3))


@pytest.mark.parametrize(
    "keys",
    [
        {"areas": [{"type": "circle", "center": [5, 5], "radius": 2, "speed_limit": 5}]},
        {"energy": {"table": [[0, 25], [6, 700]]}},
    ],
)
def test_a_bare_speed_beside_knots_is_warned_of(tmp_path, keys):
    with pytest.warns(fp.FlowPlannerWarning, match="no unit, so it is in m/s, though the vehicle's are in kn"):
        load(tmp_path, vehicle={"max_speed": "6 kn"}, **keys)
