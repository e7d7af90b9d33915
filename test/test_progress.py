import threading
import time

import pytest
from small_worlds import lagoon

import flow_planner as fp
from flow_planner import progress
from flow_planner.solver import solve, work


def lines_of(monkeypatch, fraction_at, seconds):
    """Return when each line is said of work that has come so far at each quarter of a second."""
    said, now = [], [0.0]
    monkeypatch.setattr(progress, "time", type("Clock", (), {"monotonic": lambda: now[0]}))
    lines = progress.Milestones(lambda line: said.append((now[0], line)))
    for tick in range(4 * seconds):
        now[0] = tick / 4
        lines.reached("Solving", fraction_at(now[0]))
    return said


def test_long_work_shows_at_once_and_says_early_how_long_it_will_take(monkeypatch):
    said = lines_of(monkeypatch, lambda now: max(now - 3, 0) / 42, 45)
    assert said[0] == (1, "Solving: 0% after 1 s")
    assert said[1] == (5.25, "Solving: 5% after 5 s, about 40 s to go")
    assert len(said) < 8


@pytest.mark.parametrize(("seconds", "count"), [(1, 0), (10, 4)])
def test_short_work_makes_no_promise(monkeypatch, seconds, count):
    said = lines_of(monkeypatch, lambda now: now / seconds, seconds)
    assert len(said) == count
    assert not any("to go" in line for _, line in said)


def test_progress_shows_while_the_grid_is_still_being_laid_out(monkeypatch):
    heard, lay_out = threading.Event(), solve.lay_out

    def waiting_for_a_line(*arguments):
        assert heard.wait(30)
        return lay_out(*arguments)

    monkeypatch.setattr(work, "Milestones", lambda say: progress.Milestones(lambda line: heard.set()))
    monkeypatch.setattr(solve, "lay_out", waiting_for_a_line)
    assert len(fp.solve(lagoon(alphas=[1]), progress=True)) == 1


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_tasks_that_take_turns_are_each_run_once_and_in_order(threads):
    done = [[] for _ in range(3)]

    def task(steps):
        for step in range(50):
            time.sleep(1e-4)
            yield steps.append(step)

    with work.working(False, threads) as pool:
        pool.take_turns([task(steps) for steps in done], lambda: None)
    assert done == [list(range(50))] * 3
