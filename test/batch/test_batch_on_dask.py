"""A real scheduler and worker processes, on loopback."""

import os
import shutil
import signal
import socket

import pytest
from fleet_samples import GOALS, statuses, tables, write_goals, write_vessel

import flow_planner as fp
from flow_planner.batch import cluster as cluster_module
from flow_planner.batch import worker_monitor

distributed = pytest.importorskip("distributed")


def start_cluster(workers, **options):
    listening = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    return distributed.LocalCluster(n_workers=workers, threads_per_worker=1, **listening, **options)


@pytest.fixture(scope="module")
def cluster():
    with start_cluster(2, preload=["fleet_samples"]) as cluster:
        yield cluster


def test_a_batch_of_eight_survives_a_worker_and_needs_no_shared_disk(cluster, tmp_path, monkeypatch):
    (inputs := tmp_path / "inputs").mkdir()
    path, goals = write_vessel(inputs), write_goals(inputs)
    here = fp.solve_batch(path, tmp_path / "here", goals)
    victims, sent, submit = [next(iter(cluster.workers.values())).pid], [], distributed.Client.submit
    monkeypatch.setattr(distributed.Client, "submit", lambda *a, key: sent.append(key) or submit(*a, key=key))

    def meddle(fraction, message):
        if message == "solving":
            shutil.rmtree(inputs, ignore_errors=True)
        if message.endswith(": solved") and victims:
            os.kill(victims.pop(), signal.SIGKILL)

    results = fp.solve_batch(path, tmp_path / "there", goals, scheduler=cluster.scheduler_address, progress=meddle)
    assert not victims
    assert not inputs.exists()
    assert statuses(results) == {f"skiff.{name}": "solved" for name in GOALS}
    assert [tables(result.file) for result in results] == [tables(result.file) for result in here]
    assert sum("data" in key for key in sent) == 1


def test_workers_of_another_version_are_refused(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_module, "CODE_VERSION", "newer")
    with pytest.raises(fp.InputError, match=r"tcp://127.0.0.1:\d+, .*another version of flow_planner"):
        fp.solve_batch(write_vessel(tmp_path), tmp_path / "out", scheduler=cluster.scheduler_address)


def test_a_job_that_kills_its_workers_fails_alone(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster.scheduler, "allowed_failures", 0)  # So Dask gives up on its neighbours too.
    paths = [write_vessel(tmp_path, stem) for stem in ("poison", "a", "b", "c")]
    with pytest.warns(fp.FlowPlannerWarning, match="poison failed: its workers kept dying"):
        results = fp.solve_batch(paths, tmp_path / "out", scheduler=cluster.scheduler_address)
    assert statuses(results) == {"poison": "failed", "a": "solved", "b": "solved", "c": "solved"}


def test_no_scheduler_or_no_workers_is_said(tmp_path, monkeypatch):
    monkeypatch.setattr(worker_monitor, "STALL_TIMEOUT", 0.0)
    with start_cluster(0) as empty, pytest.raises(fp.InputError, match="has had no workers"):
        fp.solve_batch(write_vessel(tmp_path), tmp_path / "out", scheduler=empty.scheduler_address)
    with pytest.raises(fp.InputError, match="unknown address scheme 'tpc'"):
        fp.solve_batch(write_vessel(tmp_path), tmp_path / "out", scheduler="tpc://127.0.0.1:1")
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(fp.InputError, match="cannot reach a Dask scheduler at 127"):
            fp.solve_batch(write_vessel(tmp_path), tmp_path / "out", scheduler=f"127.0.0.1:{deaf.getsockname()[1]}")


def test_jobs_fail_by_name_when_the_scheduler_goes(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", 3.0)
    with start_cluster(1, processes=False, protocol="tcp://") as doomed:
        address, closers = doomed.scheduler_address, [doomed.close]

        def meddle(fraction, message):
            if message.endswith(": solved") and closers:
                closers.pop()()

        with pytest.warns(fp.FlowPlannerWarning, match="skiff.berth. failed: lost touch with the Dask scheduler"):
            results = fp.solve_batch(
                write_vessel(tmp_path), tmp_path / "out", write_goals(tmp_path), scheduler=address, progress=meddle
            )
    assert len(list((tmp_path / "out").iterdir())) == [result.status for result in results].count("solved") > 0
