"""Real Dask workers on loopback that pause or restart. They run in this process, so that a test can choose when."""

import threading

import pytest
from fleet_samples import GOALS, statuses, write_goals, write_vessel

import flow_planner as fp
from flow_planner.batch import cluster as cluster_module
from flow_planner.batch import work, worker_monitor
from flow_planner.solver.solve import solve

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.filterwarnings("ignore::flow_planner.FlowPlannerWarning")


class Cluster:
    """Its workers' memory is as a test says, and Dask's own monitor pauses and resumes them."""

    def __init__(self, dask):
        self.dask, self.address = dask, dask.scheduler_address

    def set_memory(self, worker, share):
        worker.monitor.get_process_memory = lambda: share * worker.memory_manager.memory_limit
        self.dask.sync(worker.memory_manager.memory_monitor, worker)

    def add_worker(self):
        known = set(self.dask.workers)
        self.dask.scale(len(self.dask.worker_spec) + 1)
        self.dask.sync(self.dask._correct_state)
        return self.dask.workers[(set(self.dask.workers) - known).pop()]


@pytest.fixture
def cluster(monkeypatch):
    monkeypatch.setattr(cluster_module, "POLL", 0.02)
    monkeypatch.setattr(worker_monitor, "STALL_TIMEOUT", 0.3)
    listening = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    options = {"processes": False, "protocol": "tcp://", "threads_per_worker": 1, "memory_limit": None}
    with distributed.LocalCluster(n_workers=0, **options, **listening) as dask:
        dask.new_spec["options"]["memory_limit"] = 1.0  # Of the machine's, so that none pauses unasked.
        yield Cluster(dask)


def test_a_cluster_that_is_paused_from_the_start_is_refused(cluster, tmp_path):
    cluster.set_memory(cluster.add_worker(), 0.9)
    with pytest.raises(fp.InputError, match=r"no worker that takes jobs .*\(1 paused\).*higher --memory-limit"):
        fp.solve_batch(write_vessel(tmp_path), tmp_path / "out", scheduler=cluster.address)


def test_a_paused_worker_finishes_its_job_and_the_batch_can_be_resumed(cluster, tmp_path, monkeypatch):
    worker, may_finish, polls = cluster.add_worker(), threading.Event(), []

    def pause_and_solve(scenario, **options):
        cluster.dask.sync(worker.heartbeat)  # They are otherwise further apart than this test's timeout.
        cluster.set_memory(worker, 0.9)
        may_finish.wait(60)
        return solve(scenario, **options)

    def outlast_the_timeout(fraction, message):
        polls.extend([message] * (worker.status.name == "paused"))
        if len(polls) > 2 * worker_monitor.STALL_TIMEOUT / cluster_module.POLL:
            may_finish.set()

    batch = write_vessel(tmp_path), tmp_path / "out", write_goals(tmp_path, dict(list(GOALS.items())[:3]))
    monkeypatch.setattr(work, "solve", pause_and_solve)
    results = fp.solve_batch(*batch, scheduler=cluster.address, progress=outlast_the_timeout)
    assert sorted(statuses(results).values()) == ["failed", "failed", "solved"]
    assert sum("short of memory" in result.error for result in results) == 2

    monkeypatch.setattr(work, "solve", solve)
    cluster.set_memory(worker, 0.1)
    cluster.dask.sync(worker.heartbeat)
    results = fp.solve_batch(*batch, scheduler=cluster.address)
    assert sorted(statuses(results).values()) == ["solved", "solved", "up to date"]


def test_a_job_that_was_left_with_a_paused_worker_goes_to_another(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(worker_monitor, "STALL_TIMEOUT", 60.0)
    monkeypatch.setattr(worker_monitor, "MOVE_AFTER", 0.1)
    first, solvers = cluster.add_worker(), []

    def pause_the_first(scenario, **options):
        solvers.append(worker := distributed.get_worker())
        if worker is first:
            cluster.dask.sync(worker.heartbeat)
            cluster.set_memory(worker, 0.9)
        return solve(scenario, **options)

    def add_another(fraction, message):
        if message.endswith(": solved") and len(cluster.dask.workers) == 1:
            cluster.add_worker()

    monkeypatch.setattr(work, "solve", pause_the_first)
    batch = write_vessel(tmp_path), tmp_path / "out", write_goals(tmp_path, dict(list(GOALS.items())[:2]))
    results = fp.solve_batch(*batch, scheduler=cluster.address, progress=add_another)
    assert list(statuses(results).values()) == ["solved", "solved"]
    assert [worker is first for worker in solvers] == [True, False]


def test_a_job_fails_if_its_workers_keep_retiring(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(worker_monitor, "STALL_TIMEOUT", 60.0)
    monkeypatch.setattr(cluster.dask.scheduler, "allowed_failures", 0)  # Even so, Dask would never give up.
    monkeypatch.setattr(cluster_module, "MAX_INTERRUPTIONS", 2)
    monkeypatch.setattr(cluster_module.DaskExecutor, "retries", 0)
    ended, solving, polls = threading.Event(), [], []

    def never_finish(scenario, **options):
        solving.append(distributed.get_worker())
        ended.wait(60)

    def replace_the_worker(fraction, message):
        polls.extend(solving)
        if len(polls) > 3:
            polls.clear()
            worker = solving.pop()
            cluster.dask.sync(cluster.dask.scheduler.retire_workers, [worker.address], close_workers=False)
            cluster.dask.sync(worker.close, executor_wait=False)
            cluster.add_worker()

    monkeypatch.setattr(work, "solve", never_finish)
    cluster.add_worker()
    batch = write_vessel(tmp_path, flow=None), tmp_path / "out"  # The only holder of an array is not retired.
    (result,) = fp.solve_batch(*batch, scheduler=cluster.address, progress=replace_the_worker)
    ended.set()
    assert "its workers kept leaving" in result.error


def described(*states):
    worker = {"nthreads": 1, "memory_limit": 2**30, "metrics": {"memory": 900 * 2**20}}
    return {f"tcp://w{index}": worker | {"status": status} for index, status in enumerate(states)}


def test_only_an_unbroken_stall_counts():
    monitor = worker_monitor.WorkerMonitor("tcp://s")
    for now, status in ((0, "running"), (100, "paused"), (129, "paused"), (130, "running"), (131, "paused")):
        monitor.update(described(status), now)
    monitor.update(described("paused"), 200, is_fetching=True)
    monitor.update(described("paused"), 201)
    with pytest.raises(OSError, match="tcp://w0 uses 900 MiB of its 1024 MiB"):
        monitor.update(described("paused"), 231)


@pytest.mark.parametrize(
    ("states", "cause"),
    [(("closing_gracefully", "init"), r"\(1 closing gracefully, 1 init\); start others"), ((), "no workers .* 2 left")],
)
def test_the_cause_of_a_stall_is_named(states, cause):
    monitor = worker_monitor.WorkerMonitor("tcp://s")
    monitor.update(described("init", "closing"), 0)
    with pytest.raises(OSError, match=cause):
        monitor.update(described(*states), 30)
