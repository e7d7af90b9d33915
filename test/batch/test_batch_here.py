import dataclasses
import json
import multiprocessing
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest
from fleet_samples import serve_frailly, statuses, tables, write_currents, write_goals, write_vessel

import flow_planner as fp
from flow_planner.batch import local, work
from flow_planner.batch.jobs import by_stem, plan_jobs
from flow_planner.batch.request import ArrayStore
from flow_planner.bundled import resolve_scenario
from flow_planner.cli.main import main
from flow_planner.policy.codec import fingerprint
from flow_planner.readers.currents.table_source import TableSource


def test_results_equal_those_of_solve(tmp_path):
    paths = [write_vessel(tmp_path), write_vessel(tmp_path, "tug", vehicle="{max_speed: 3}")]
    for path, result in zip(paths, fp.solve_batch(paths, tmp_path / "out/today"), strict=True):
        (policies := fp.solve(fp.load_scenario(path))).save(tmp_path / "alone.npz")
        assert result.file == tmp_path / f"out/today/{path.stem}.npz"
        assert tables(result.file) == tables(tmp_path / "alone.npz")
        assert fingerprint(fp.load_policies(result.file).scenario) == fingerprint(policies.scenario)
        assert result.front == tuple(policy.predict((3, 10)) for policy in policies)


def test_only_what_has_changed_or_is_damaged_is_solved_again(tmp_path):
    path, goals = write_vessel(tmp_path), {name: (30, 5 + i) for i, name in enumerate("abcd")}
    first = fp.solve_batch(path, tmp_path / "out", write_goals(tmp_path, goals))
    first[1].file.write_bytes(first[1].file.read_bytes()[:-40])
    content = bytearray(first[2].file.read_bytes())
    content[content.index(b"policy1_0") + 80] ^= 1
    first[2].file.write_bytes(content)
    path.write_text("# The same.\n" + path.read_text())
    second = fp.solve_batch(path, tmp_path / "out", write_goals(tmp_path, goals | {"d": (31, 8)}))
    assert [result.status for result in second] == ["up to date", "solved", "solved", "solved"]
    assert second[0].front == first[0].front
    write_currents(tmp_path, east=0.4)
    assert statuses(fp.solve_batch(path, tmp_path / "out", {"a": fp.Goal((30, 5), 2)})) == {"skiff.a": "solved"}


def test_other_solver_code_makes_a_file_out_of_date(tmp_path, monkeypatch):
    scenario = fp.load_scenario(write_vessel(tmp_path))
    before = ArrayStore().request(scenario).fingerprint
    monkeypatch.setattr("flow_planner.batch.request.solver_digest", lambda: "newer")
    assert ArrayStore().request(scenario).fingerprint != before


def test_a_bad_job_fails_alone_and_its_old_file_is_set_aside(tmp_path, capsys):
    command = ["batch", str(write_vessel(tmp_path)), str(write_vessel(tmp_path, "tug")), "-o", str(tmp_path / "out")]
    assert main(command) == 0
    assert "2 solved" in capsys.readouterr().out
    write_vessel(tmp_path, "tug", flow="[{type: file, path: missing.nc}]")
    assert main([*command, "--json"]) == 1
    printed = capsys.readouterr()
    report = json.loads(printed.out)
    assert report["failed"] == ["tug"]
    assert [row["alpha"] for row in report["jobs"][0]["front"]] == [1, 0]
    assert "missing.nc does not exist" in report["jobs"][1]["error"]
    assert "tug failed" in printed.err
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["skiff.npz", "tug.npz.outdated"]
    write_vessel(tmp_path, "tug")
    assert main(command) == 0
    assert "2 up to date" in capsys.readouterr().out
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["skiff.npz", "tug.npz"]


@pytest.mark.parametrize("own", ["{position: [20, 16], radius: 2}", "{radius: 2}"], ids=["on land", "nowhere"])
def test_with_goals_the_scenario_gives_only_a_radius(tmp_path, own):
    goals = write_goals(tmp_path, {"../../Up": (30, 5), "island": (20, 16)})
    with pytest.warns(fp.FlowPlannerWarning, match=r"skiff.island failed: goal.position: \(20, 16\) is on land"):
        up, island = fp.solve_batch(write_vessel(tmp_path, goal=own), tmp_path / "out", goals)
    assert (up.file, island.file) == (tmp_path / "out/skiff.Up.npz", None)
    goal = fp.load_policies(up.file).scenario.goal
    assert (goal.position.tolist(), goal.radius) == ([30, 5], 2)


def test_goals_in_degrees_are_placed_by_each_scenarios_origin(tmp_path):
    (goals := tmp_path / "goals.csv").write_text("name,lon,lat,radius\nin,5.0003,60.0001,3\nswapped,60.0001,5.0003,3\n")
    paths = [write_vessel(tmp_path, origin="{lon: 5, lat: 60}", goal=None), write_vessel(tmp_path, "flat")]
    with pytest.warns(fp.FlowPlannerWarning):
        placed, swapped, flat, _ = fp.solve_batch(paths, tmp_path / "out", goals)
    assert fp.load_policies(placed.file).scenario.goal.position == pytest.approx([16.74, 11.14], abs=0.01)
    assert "swapped?" in swapped.error
    assert "needs an `origin`" in flat.error


def test_warnings_come_by_name_even_when_nothing_is_solved(tmp_path):
    wall = "[{type: polygon, points: [[18, -1], [22, -1], [22, 21], [18, 21]]}]"
    hasty = write_vessel(tmp_path, "hasty", solver="{alphas: [0], resolution: 1, max_iterations: 1, tolerance: 1e-6}")
    for status in ("solved", "up to date"):
        with pytest.warns(fp.FlowPlannerWarning) as caught:
            results = fp.solve_batch([hasty, write_vessel(tmp_path, obstacles=wall)], tmp_path / "out")
        assert statuses(results) == {"hasty": status, "skiff": status}
        said = sorted(str(each.message)[:30] for each in caught)
        assert said == ["hasty: the solver did not conv", "skiff: from the start, there i"]


def test_vessels_share_one_reading_and_one_copy_of_a_forecast(tmp_path, monkeypatch):
    paths = [
        write_vessel(tmp_path, f"v{i}", vehicle=f"{{max_speed: 2, radius: {i / 10}}}", flow=flow)
        for i, flow in enumerate(["{type: file, path: currents.csv}", "{type: file, path: ./currents.csv, scale: 2}"])
    ]
    alone, calls = [fingerprint(fp.load_scenario(path)) for path in paths], []
    for name in ("__init__", "read"):
        method = getattr(TableSource, name)
        monkeypatch.setattr(TableSource, name, lambda *given, m=method: calls.append(m.__name__) or m(*given))
    store = ArrayStore()
    requests = [job.request for job in plan_jobs(by_stem(paths), None, store)]
    assert calls == ["__init__", "read"]
    assert len(store.arrays) == 1
    assert [fingerprint(request.scenario([*store.arrays.values()])) for request in requests] == alone


def test_sharing_a_forecast_changes_no_scenario(tmp_path):
    source = resolve_scenario("estuary")
    text = source.read_text().replace("estuary/run", f"{source.parent}/estuary/run")
    (tmp_path / "whole.yaml").write_text(text)
    (tmp_path / "brief.yaml").write_text(text.replace("forecast: true", "forecast: {end: 7200}"))
    paths = [tmp_path / "whole.yaml", tmp_path / "brief.yaml"]
    together = [job.request for job in plan_jobs(by_stem(paths), None, ArrayStore())]
    assert together == [ArrayStore().request(fp.load_scenario(path)) for path in paths]


def test_a_lost_worker_loses_nothing_and_a_deadly_job_fails_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(local, "_serve", serve_frailly)
    scenario = fp.load_scenario(write_vessel(tmp_path))
    marked = dataclasses.replace(scenario.flow[0], files=[str(tmp_path / "died")])
    jobs = [dataclasses.replace(scenario, name=name, flow=marked) for name in ("poison", "once", "a", "b")]
    with pytest.warns(fp.FlowPlannerWarning, match="poison failed: its worker was killed"):
        results = fp.solve_batch(jobs, tmp_path / "out", workers=2)
    assert (tmp_path / "died").exists()
    assert statuses(results) == {"poison": "failed", "once": "solved", "a": "solved", "b": "solved"}


def test_an_interruption_keeps_what_is_done_and_leaves_no_process(tmp_path):
    def interrupt(fraction, message):
        if message.endswith(": solved"):
            raise KeyboardInterrupt

    before = set(multiprocessing.active_children())
    with pytest.raises(KeyboardInterrupt):
        fp.solve_batch(write_vessel(tmp_path), tmp_path / "out", write_goals(tmp_path), progress=interrupt)
    assert set(multiprocessing.active_children()) <= before
    assert [len(fp.load_policies(path)) for path in (tmp_path / "out").iterdir()] == [2]


def test_a_script_needs_no_guard(tmp_path):
    write_vessel(tmp_path)
    (tmp_path / "run.py").write_text("import flow_planner as fp\nprint(fp.solve_batch('skiff.yaml', 'out')[0].status)")
    assert subprocess.check_output([sys.executable, "run.py"], cwd=tmp_path, text=True) == "solved\n"


def test_what_would_clash_is_refused_before_anything_is_written(tmp_path):
    (tmp_path / "other").mkdir()
    paths = [write_vessel(tmp_path), write_vessel(tmp_path / "other", "Skiff")]
    with pytest.raises(fp.InputError, match=r"skiff.yaml and .*Skiff.yaml would be written to the same file"):
        fp.solve_batch(paths, tmp_path / "out")
    assert not (tmp_path / "out").exists()
    with pytest.raises(fp.InputError, match="it is not a folder"):
        fp.solve_batch(paths[0], paths[0])
    assert list(by_stem([paths[0], str(paths[0])])) == ["skiff"]


def test_a_job_refuses_a_worker_of_another_version(tmp_path):
    request = ArrayStore().request(fp.load_scenario(write_vessel(tmp_path)))
    assert "another version of flow_planner" in work.do_job("older", request, 1).failure


def test_jobs_in_one_process_each_hear_their_own_warnings():
    together = threading.Barrier(2)

    def job(name):
        with work._warning_recorder.recording() as recorded:
            together.wait()
            warnings.warn(name, fp.FlowPlannerWarning, stacklevel=1)
            together.wait()
        return recorded

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(job, "ab")) == [["a"], ["b"]]


def test_a_changed_area_makes_a_file_out_of_date_and_the_new_one_keeps_it(tmp_path):
    plain = fp.load_scenario(write_vessel(tmp_path))
    slow = dataclasses.replace(plain, areas=[fp.Area(fp.Circle((3, 10), 5), speed_limit=0.7)])
    results = [fp.solve_batch([scenario], tmp_path / "out")[0] for scenario in (plain, slow, slow)]
    assert [result.status for result in results] == ["solved", "solved", "up to date"]
    assert abs(complex(*fp.load_policies(results[-1].file).select(alpha=1).command((3, 10)))) == pytest.approx(
        0.7, abs=2e-3
    )
