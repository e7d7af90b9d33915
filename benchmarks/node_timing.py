"""How evenly the real planner node sends commands, how fresh its poses are, whether its memory grows,
how soon it is under way, and what the two nodes take while they wait.

Run as `python -m benchmarks.node_timing`. The node is watched from outside, over DDS, with every marker subscribed.
"""

import argparse
import itertools
import json
import math
import os
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
import yaml
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TwistStamped
from nav_msgs.msg import Odometry
from nav_msgs.msg import Path as PathMessage
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

import flow_planner as fp
from benchmarks.report import kibibytes, print_table
from flow_planner.bundled import resolve_scenario
from flow_planner.files import cache_folder
from flow_planner.ros import messages
from flow_planner.ros.sandbox import Sandbox
from flow_planner.simulation.pace import Pace
from flow_planner.solver.solution_cache import solve_cached

RATE = 50.0
ODOMETRY_RATE = 97.0  # No multiple of RATE, so that the two do not lock in phase.
HEADINGS = 1000
PATIENCE = 300.0
SLOW_SOLVE = {"solver": {"method": "value_iteration", "alphas": [1], "resolution": 0.15}}


class Observer:
    """Starts a planner, subscribes to all that RViz would, and keeps its state and commands."""

    def __init__(self, sandbox: Sandbox, policies: fp.PolicySet | None, **parameters: object) -> None:
        self.sandbox = sandbox
        self.state = ""
        self.commands: list[tuple[float, float, float]] = []
        self.shared: dict[str, object] = {"stamped": True}
        if policies is not None:
            policies.save(path := sandbox.folder / "policies.npz")
            self.shared["policy_file"] = str(path)
        self.planner = sandbox.start("planner_node", self.shared | {"rate": RATE} | parameters)
        node = sandbox.node
        if policies is not None:
            node.create_subscription(TwistStamped, "cmd_vel", self._on_command, 1000)
        node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 10)
        node.create_subscription(PathMessage, "plan", lambda _: None, 1, raw=True)
        for name in ("flow", "pareto_paths", "vessel"):
            node.create_subscription(MarkerArray, f"flow_planner/{name}", lambda _: None, messages.LATCHED, raw=True)

    def wait_for(self, state: str) -> None:
        if not self.sandbox.spin_until(lambda: self.state == state, PATIENCE):
            raise SystemExit(f"The planner never became {state}:\n{self.planner.output}")

    def megabytes(self) -> float:
        return kibibytes("VmRSS", self.planner.process.pid) / 1024

    def _on_command(self, message: TwistStamped) -> None:
        self.commands.append((messages.seconds(message.header.stamp), *messages.xyz(message.twist.linear)[:2]))

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        self.state = messages.read_diagnostics(message)["state"]


def measure_timing(policies: fp.PolicySet, seconds: float) -> dict[str, dict[str, float]]:
    """Hold the position and turn the heading a notch with each pose: a command's direction then names its pose."""
    scenario = policies.scenario
    with Sandbox() as sandbox:
        observer = Observer(sandbox, policies)
        odometry = sandbox.node.create_publisher(Odometry, "odom", 1)
        goals = sandbox.node.create_publisher(PoseStamped, "goal_pose", 1)
        sent: list[float] = []

        def send_pose() -> None:
            message = Odometry(header=Header(stamp=sandbox.node.get_clock().now().to_msg(), frame_id="map"))
            message.pose.pose = messages.level_pose(scenario.start, math.tau * len(sent) / HEADINGS)
            sent.append(messages.seconds(message.header.stamp))
            odometry.publish(message)

        sandbox.node.create_timer(1 / ODOMETRY_RATE, send_pose)
        observer.wait_for("navigating")
        sandbox.spin_until(lambda: False, 2.0)
        observer.commands.clear()
        sandbox.spin_until(lambda: False, seconds)
        end = time.monotonic() + seconds
        # Each goal is new, so that none is found in the cache; and far from the last, whose policy would serve.
        corners = itertools.cycle([(90, 15), scenario.goal.position])
        while time.monotonic() < end:
            place = next(corners) + np.random.default_rng().uniform(-3, 3, 2)
            goals.publish(PoseStamped(header=Header(frame_id="map"), pose=messages.level_pose(place)))
            observer.wait_for("solving")
            observer.wait_for("navigating")
            sandbox.spin_until(lambda: False, 1.0)
    commands = np.array(observer.commands)
    phases = {
        "navigating": policies.select(alpha=0.5).command(scenario.start),
        "solving": -scenario.flow_at(scenario.start),
    }
    return {phase: _statistics(commands, np.array(sent), velocity) for phase, velocity in phases.items()}


def _statistics(commands: np.ndarray, sent: np.ndarray, velocity: np.ndarray) -> dict[str, float]:
    """Summarise the commands that are `velocity` seen from some heading."""
    stamps = commands[:, 0]
    seen = commands[:, 1] + 1j * commands[:, 2]
    wanted = np.isclose(np.abs(seen), np.hypot(*velocity), rtol=1e-9)
    gaps = np.diff(stamps)[wanted[:-1]] * RATE
    notch = np.round(np.angle(complex(*velocity) / seen[wanted]) / math.tau * HEADINGS).astype(int)
    newest = np.searchsorted(sent, stamps[wanted]) - 1
    ages = 1000 * (stamps[wanted] - sent[newest - (newest - notch) % HEADINGS])
    figures = {"commands": float(wanted.sum())}
    for name, values in (("gap_periods", gaps), ("pose_age_ms", ages)):
        figures |= {f"{name}_p{level}": float(np.percentile(values, level)) for level in (50, 99, 100)}
    return figures


def measure_memory(policies: fp.PolicySet, count: int) -> dict[int, float]:
    """Sail the voyage again and again on a fast clock, and return the node's resident MB after so many commands."""
    with Sandbox() as sandbox:
        observer = Observer(sandbox, policies, use_sim_time=True)
        observer.wait_for("waiting")
        sandbox.start("simulator_node", observer.shared | {"rate": RATE, "speedup": 40.0, "lockstep": 2})
        restarts = sandbox.node.create_publisher(PoseWithCovarianceStamped, "initialpose", 1)
        restart = PoseWithCovarianceStamped(header=Header(frame_id="map"))
        restart.pose.pose = messages.level_pose(policies.scenario.start)
        sandbox.node.create_timer(0.5, lambda: restarts.publish(restart) if observer.state == "arrived" else None)
        resident = {}
        for mark in range(count // 10, count + 1, count // 10):
            if not sandbox.spin_until(lambda mark=mark: len(observer.commands) >= mark, PATIENCE):
                raise SystemExit(f"The commands stopped:\n{observer.planner.output}")
            resident[mark] = observer.megabytes()
    return resident


def measure_waits(seconds: float) -> dict[str, str]:
    """Start both nodes as sim.launch.py does, with compiled kernels and no cached solution, and later send a goal."""
    pace = Pace.at_speedup(fp.load_scenario("marine"), 1.0)
    figures = {}
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ):
        Path(cache, "kernels").symlink_to(cache_folder("kernels") or cache)
        os.environ["FLOW_PLANNER_CACHE"] = cache
        slow = Path(cache, "slow.yaml")  # Its first policy takes long enough to be waited for.
        slow.write_text(yaml.safe_dump(yaml.safe_load(resolve_scenario("marine").read_text()) | SLOW_SOLVE))
        for name in ("marine", str(slow)):
            with Sandbox() as sandbox:
                began = time.monotonic()
                shared = {"scenario_file": name}
                sandbox.start("simulator_node", shared | pace.simulator_parameters())
                observer = Observer(
                    sandbox, None, **shared | pace.planner_parameters(), preset="fastest", stamped=False
                )
                if name != "marine":
                    observer.wait_for("solving")
                    sandbox.spin_until(lambda: False, 4.0)
                    figures["waiting for the first policy"] = _cpu_share(sandbox, 4.0)
                    continue
                observer.wait_for("navigating")
                figures["first launch to under way"] = f"{time.monotonic() - began:.1f} s"
                goals = sandbox.node.create_publisher(PoseStamped, "goal_pose", 1)
                observer.wait_for("arrived")
                figures["holding station at the goal"] = _cpu_share(sandbox, seconds)
                began = time.monotonic()
                goals.publish(PoseStamped(header=Header(frame_id="map"), pose=messages.level_pose((90, 15))))
                observer.wait_for("navigating")
                figures["a new goal to under way"] = f"{time.monotonic() - began:.1f} s"
    return figures


def _cpu_share(sandbox: Sandbox, seconds: float) -> str:
    """Return the share of a core that the simulator and the planner each take, without the solver."""

    def used() -> np.ndarray:
        stats = (Path(f"/proc/{child.process.pid}/stat").read_text() for child in sandbox.children)
        return np.array([sum(map(int, stat.rpartition(")")[2].split()[11:13])) for stat in stats])

    before = used()
    sandbox.spin_until(lambda: False, seconds)
    simulator, planner = (used() - before) / os.sysconf("SC_CLK_TCK") / seconds
    return f"{planner + simulator:.0%} of a core (planner {planner:.0%}, simulator {simulator:.0%})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=30.0, help="how long to time each phase")
    parser.add_argument("--commands", type=int, default=100_000, help="the length of the memory run")
    parser.add_argument("--waits-only", action="store_true", help="stop after the first table")
    args = parser.parse_args()
    policies = solve_cached(fp.load_scenario("marine"))

    print_table("Waits", ("Figure", "Measured"), measure_waits(args.seconds / 3).items())
    if args.waits_only:
        return
    timing = measure_timing(policies, args.seconds)
    print(f"marine at {RATE:g} Hz, odometry at {ODOMETRY_RATE:g} Hz. Each cell is median / 99th percentile / worst.\n")
    print("| While | Commands | Gap between commands, in periods | Age of the pose, ms |\n|---|---|---|---|")
    for phase, figures in timing.items():
        gaps = " / ".join(f"{figures[f'gap_periods_p{level}']:.2f}" for level in (50, 99, 100))
        ages = " / ".join(f"{figures[f'pose_age_ms_p{level}']:.1f}" for level in (50, 99, 100))
        print(f"| {phase} | {figures['commands']:.0f} | {gaps} | {ages} |", flush=True)

    resident = measure_memory(policies, args.commands)
    print("\nResident MB after so many commands: " + ", ".join(f"{n}: {mb:.1f}" for n, mb in resident.items()))
    print(f"Last over first: {resident[max(resident)] / resident[min(resident)]:.4f}")
    Path("out").mkdir(exist_ok=True)
    Path("out/node_timing.json").write_text(json.dumps({"timing": timing, "resident_mb": resident}, indent=2))


if __name__ == "__main__":
    main()
