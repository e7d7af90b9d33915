import copy
import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest
from small_worlds import cost, lagoon, sea, turning

import flow_planner as fp
from flow_planner.model.rasters import Raster
from flow_planner.model.seabed import Seabed
from flow_planner.policy.codec import content_digest, decode, digest, encode, fingerprint

STORED = Path(__file__).with_name("stored")


def rewritten(source, target, change):
    arrays = dict(np.load(source))
    header = json.loads(arrays["header"].tobytes())
    change(header, arrays)
    np.savez(target, **arrays | {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)})
    return target


@pytest.mark.parametrize(
    "scenario",
    [
        lagoon(alphas=2, nodes=900, grid="mesh"),
        lagoon(alphas=3, resolution=None),
        sea(lambda points, time: 0.01 * points[:, ::-1], [Raster(np.eye(30, dtype=bool), (30, 30), 1)], resolution=3),
        sea(fp.FunctionFlow(lambda points, time: 0 * points + 0.5 * np.sin(time), 2 * np.pi), resolution=5),
        turning(alphas=[0, 1]),
        turning(alphas=[1], resolution=0.7),
    ],
)
def test_a_file_steers_exactly_as_the_solved_policies_do(scenario, tmp_path):
    solved = fp.solve(scenario)
    solved.save(tmp_path / "no ending")
    loaded = fp.load_policies(tmp_path / "no ending")
    assert (loaded.alphas, loaded.converged) == (solved.alphas, solved.converged)
    assert fingerprint(loaded.scenario) == fingerprint(solved.scenario)
    np.testing.assert_allclose(loaded.scenario.flow_at((12, 34), 1), scenario.flow_at((12, 34), 1), atol=0.01)
    for ours, theirs in zip(solved, loaded, strict=True):
        assert ours.predict((10, 20), 1) == theirs.predict((10, 20), 1) != (np.inf, np.inf)


@pytest.mark.parametrize(("name", "forecasts"), json.loads((STORED / "forecasts.json").read_text()).items())
def test_files_of_every_released_format_still_open(name, forecasts):
    policies = fp.load_policies(STORED / name)
    for policy, then in zip(policies, forecasts, strict=True):
        now = policy.predict(policies.scenario.start)
        assert cost(policy.alpha, *now) == pytest.approx(cost(policy.alpha, *then), rel=0.03)


@pytest.mark.parametrize("name", ["format1_mesh.npz", "format1_periodic.npz", "format1_space.npz"])
def test_an_old_file_saved_again_steers_as_before(name, tmp_path):
    old = fp.load_policies(STORED / name)
    old.save(tmp_path / name)
    new, start = fp.load_policies(tmp_path / name), old.scenario.start
    assert [policy.predict(start) for policy in new] == [policy.predict(start) for policy in old]
    assert new.knee().index == old.knee().index


def test_a_fingerprint_follows_the_content():
    assert fingerprint(lagoon()) == fingerprint(lagoon())
    assert fingerprint(lagoon()) != fingerprint(dataclasses.replace(lagoon(), goal=fp.Goal((85, 41), 3)))


def test_a_floors_altitude_is_stored_and_leaves_older_batches_valid():
    floor = Seabed([[1.0]], (0, 0), 2, zero_altitude=372)
    assert decode(encode(floor, {}), {}).zero_altitude == 372
    version_4 = {"kind": "seabed", "fields": {"top": [[1.0]], "origin": [0.0, 0.0], "cell": 2.0, "draught": None}}
    assert decode(version_4, {}).zero_altitude is None
    assert content_digest(floor) == digest([version_4, []])


def test_a_floor_on_the_cells_of_another_projection_is_stored():
    corners = np.moveaxis(np.indices((3, 3)), 0, -1) @ [[2.0, 0.1], [-0.1, 2.0]]
    floor = Seabed(np.ones((2, 2)), (0, 0), 2, corners=corners)
    np.testing.assert_array_equal(decode(encode(floor, {}), {}).corners, corners)


def test_a_vehicle_with_no_vertical_limits_leaves_older_batches_valid():
    version_5 = {"max_speed": 2.0, "control_bounds": None, "steering": None, "radius": 0.0, "draught": None}
    assert content_digest(fp.Vehicle(max_speed=2)) == digest([{"kind": "vehicle", "fields": version_5}, []])
    assert decode(encode(fp.Vehicle(max_speed=2, max_climb=1), {}), {}).max_climb == 1


def test_truncated_foreign_newer_and_missing_files_are_told_apart(lagoon_file, tmp_path):
    (tmp_path / "cut").write_bytes(lagoon_file.read_bytes()[:5000])
    (tmp_path / "text").write_text("domain: {}")
    np.savez(tmp_path / "other.npz", header=np.frombuffer(b"{}", np.uint8))
    np.savez(tmp_path / "pickled.npz", header=np.array([{}], object))
    rewritten(lagoon_file, tmp_path / "newer.npz", lambda header, arrays: header.update(version=99))
    reasons = {
        "cut": "truncated",
        "text": "not a flow_planner policy file",
        "other.npz": "not a flow_planner policy file",
        "pickled.npz": "damaged",
        "newer.npz": "version 99.*upgrade",
        "missing": "cannot read",
    }
    for name, reason in reasons.items():
        with pytest.raises(fp.PolicyFileError, match=f"(?=.*{name}).*{reason}"):
            fp.load_policies(tmp_path / name)


def test_an_interrupted_save_leaves_the_old_file(lagoon_policies, tmp_path, monkeypatch):
    def interrupt(*arguments, **options):
        raise KeyboardInterrupt

    (tmp_path / "old.npz").write_text("precious")
    monkeypatch.setattr(np, "save", interrupt)
    with pytest.raises(KeyboardInterrupt):
        lagoon_policies.save(tmp_path / "old.npz")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


def leaves(tree):
    for key, value in list(tree.items() if isinstance(tree, dict) else enumerate(tree)):
        yield tree, key
        if isinstance(value, dict | list):
            yield from leaves(value)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    "name",
    [
        "format1_mesh.npz",
        "format1_periodic.npz",
        "format2_graded.npz",
        "format3_forecast.npz",
        "format6_gate.npz",
        "format8_tide.npz",
        "format9_mission.npz",
    ],
)
def test_a_mutated_file_gives_a_value_or_our_error(name, tmp_path):
    rng, refused = np.random.default_rng(0), 0
    junk = [None, -1, 0, 3, 1e-300, 1e300, 10**30, float("nan"), "x", [], [2, 2], {}, True, {"array": "values0"}]

    def mutate(header, arrays):
        if rng.random() < 0.75:
            places = list(leaves(header))
            tree, key = places[rng.integers(len(places))]
            tree[key] = copy.deepcopy(junk[rng.integers(len(junk))])
        else:
            key = rng.choice(sorted(arrays))
            array = arrays[key]
            arrays[key] = [array[:-1], array.T, array * np.nan, array * 200.0, array.astype(str), 0 * array][
                rng.integers(6)
            ]

    for trial in range(200):
        path = rewritten(STORED / name, tmp_path / "mutant.npz", mutate)
        if trial % 5 == 0:
            data = np.fromfile(STORED / name, np.uint8)
            data[rng.integers(len(data), size=3)] = rng.integers(256, size=3)
            data.tofile(path)
        try:
            for policy in fp.load_policies(path):
                policy.predict((10, 20))
                policy.command((10, 20))
        except fp.FlowPlannerError:
            refused += 1
    assert 100 < refused < 200
