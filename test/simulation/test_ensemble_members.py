"""Finding the members of an ensemble, and judging how each flight ends."""

import json
import math

import netCDF4
import numpy as np
import pytest
from channel import X, Y, plan, run_in, term, times, write

import flow_planner as fp
from flow_planner.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::flow_planner.FlowPlannerWarning")


@pytest.mark.parametrize("dim", ["realization", "number", "member", "ens", "ensemble_member", "draw"])
def test_each_member_is_flown(still, tmp_path, dim):
    attributes = {"standard_name": "realization"} if dim == "draw" else {}
    path = write(tmp_path / "e.nc", [-0.4, 0.5], attributes=attributes, **{dim: [1, 7]})
    trial = fp.fly_against(still, path, 1)
    assert [member.name for member in trial.members] == ["1", "7"]
    assert times(trial) == run_in(-0.4, 0.5)
    assert trial.members[1].energy == pytest.approx(9 * 316, rel=0.005)
    assert times(fp.fly_against(still, path, 1, select={dim: 7})) == run_in(0.5)


def test_members_with_one_number_are_refused(still, tmp_path):
    with pytest.raises(fp.InputError, match="same realization"):
        fp.fly_against(still, write(tmp_path / "e.nc", [0.1, 0.5], realization=[1, 1]), 1)


def test_files_with_the_same_times_are_each_a_member(still, tmp_path):
    for name, east in (("a", -0.4), ("b", 0.5)):
        write(tmp_path / f"{name}.nc", [east, east], time=[0, 900])
    trial = fp.fly_against(still, tmp_path / "*.nc", 1)
    assert ([member.name for member in trial.members], times(trial)) == (["a.nc", "b.nc"], run_in(-0.4, 0.5))


def test_each_members_own_files_are_joined(still, tmp_path):
    for number, east in ((1, -0.4), (2, 0.5)):
        for first in (0, 400):
            path = write(tmp_path / f"{first}_{number}.nc", [east, east], time=[first, first + 200])
            with netCDF4.Dataset(path, "a") as file:
                file.createVariable("realization", "i4")[...] = number
    trial = fp.fly_against(still, tmp_path / "*.nc", 1)
    assert (times(trial), trial.passed) == (run_in(-0.4, 0.5), True)


def test_a_slow_member_is_waited_for_and_a_stuck_one_counts_against(still, tmp_path):
    barrier = np.where(X > 450, -2.5, 0.0) * np.ones((len(Y), 1))
    path = write(tmp_path / "e.nc", [0 * barrier - 1.8, barrier, 0 * barrier - 3], realization=[0, 1, 2])
    trial = fp.fly_against(still, path, 1)
    assert [member.outcome for member in trial.members] == ["arrived", "stuck", "collided"]
    assert trial.time == (pytest.approx(3950, rel=0.02), math.inf, math.inf)
    assert (trial.share, trial.passed) == (pytest.approx(1 / 3), False)


def test_a_member_that_misses_the_goals_own_time_is_late_and_is_flown_no_further(tmp_path):
    policies = plan(tmp_path, goal={"position": [900, 300], "radius": 10, "by": 450})
    foul, fair = fp.fly_against(policies, write(tmp_path / "e.nc", [-0.4, 0.5], realization=[0, 1]), 1).members
    assert (foul.outcome, foul.route.times[-1], fair.arrived) == ("late", pytest.approx(450, abs=10), True)


def test_the_other_models_land_stops_the_vehicle_unless_it_is_still_water(still, tmp_path):
    path = write(tmp_path / "e.nc", np.where(X == 500, np.nan, 0.1) * np.ones((len(Y), 1)))
    (member,) = fp.fly_against(still, path, 1).members
    assert (member.outcome, member.route.positions[-1, 0]) == ("collided", pytest.approx(450, abs=3))
    with pytest.warns(fp.FlowPlannerWarning, match="crosses missing samples"):
        (member,) = fp.fly_against(still, path, 1, missing="still").members
    assert (member.arrived, member.in_gaps) == (True, pytest.approx(50, abs=10))


def test_water_beyond_the_file_is_never_a_success(still, tmp_path):
    path = write(tmp_path / "e.nc", 0.5, x=X[:7])
    with pytest.raises(fp.InputError, match="no velocity at the goal"):
        fp.fly_against(still, path, 1)
    with pytest.warns(fp.FlowPlannerWarning, match="beyond the file's edge"):
        trial = fp.fly_against(still, path, 1, missing="still")
    assert (trial.members[0].beyond_data, trial.share) == (pytest.approx(340 / 2, abs=10), 0)
    swept = write(tmp_path / "swept.nc", -3, x=X[2:])
    assert fp.fly_against(still, swept, 1).members[0].outcome == "left the data"


def test_the_tradeoff_is_the_best_that_enough_members_allow(still, tmp_path):
    path = write(tmp_path / "e.nc", [-0.4, 0.01, 0.1, 0.5], realization=range(4))
    # At 1.5 m/s the worst member takes 718 s, and at 1 m/s the others take up to 782 s.
    assert fp.fly_against(still, path, deadline=800).policy is still[1]
    trial = fp.fly_against(still, path, deadline=800, share=0.75)
    assert (trial.policy, [each.share for each in trial.tradeoffs]) == (still[2], [1, 1, 0.75, 0.25])
    # At 2 m/s the worst member needs 4444 J, and at 1.5 m/s 3142 J.
    assert fp.fly_against(still, path, energy_budget=4000).policy is still[1]
    with pytest.warns(fp.FlowPlannerWarning, match="no tradeoff succeeds in 90%"):
        trial = fp.fly_against(still, path, deadline=400)
    assert (trial.policy, trial.share, trial.passed) == (still[0], 0.75, False)


@pytest.mark.usefixtures("still")
def test_the_command_reports_draws_and_fails_when_a_member_is_lost(still_folder, tmp_path, capsys):
    path = write(tmp_path / "e.nc", [50, -300], realization=[0, 1])
    command = ["simulate", str(still_folder / "plan.npz"), "--against", str(path), "--units", "cm/s"]
    assert main([*command, "--alpha", "1", "--json", "-o", str(tmp_path / "fan.png")]) == 1
    report = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    members = [(member["arrived"], member["time"]) for member in report["members"]]
    assert (members, report["share"]) == ([(True, pytest.approx(316, rel=0.005)), (False, None)], 0.5)
    assert (tmp_path / "fan.png").read_bytes().startswith(b"\x89PNG")
    assert main([*command, "--deadline", "400", "--share", "0.5"]) == 0
    assert "Alpha 0.85" in capsys.readouterr().out


@pytest.mark.usefixtures("still")
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--share 0.5", "only for use with --against"),
        ("--against e.nc --share 90", "share"),
        ("--against e.nc -o route.gpx", "a picture's name"),
        ("--against e.nc --replace 0", "the plan has none"),
        ("--against e.nc --deadline 2026-03-01T13:00Z", "the voyage has none"),
        ("--against none_*.nc", "no file matches"),
    ],
)
def test_bad_options_are_named(still_folder, tmp_path, monkeypatch, capsys, options, words):
    monkeypatch.chdir(write(tmp_path / "e.nc", 0.5).parent)
    assert main(["simulate", str(still_folder / "plan.npz"), *options.split()]) == 2
    assert words in capsys.readouterr().err


def test_a_members_ground_is_closed_at_its_own_times_of_drying(tmp_path):
    """The boat crosses the bank, at x = 500, after about 200 s. The plan's forecast dries it only much later."""
    steps = np.arange(-100, 1300, 100)

    def drying_at(time):
        return np.where((steps == time)[:, None, None] & (X == 500), np.nan, 0.0) * np.ones((len(Y), 1))

    write(tmp_path / "plan.nc", drying_at(1000)[1:], time=steps[1:])
    (tmp_path / "tide.csv").write_text("time,height (m)\n2026-03-01T11:00Z,2\n2026-03-01T12:00Z,2\n2026-03-01T13:00Z,2")
    policies = plan(tmp_path, term("plan.nc"), forecast=True, water_level={"path": "tide.csv"})
    path = write(tmp_path / "e.nc", [drying_at(700), drying_at(200)], realization=[0, 1], time=steps)
    covered, aground = fp.fly_against(policies, path, 1).members
    assert [covered.time] == run_in(0)
    assert (aground.outcome, aground.route.positions[-1, 0]) == ("in closed water", pytest.approx(450, abs=30))
