"""Ask the running planner node for a tradeoff, and print its answer."""

import argparse
import json

from flow_planner.cli.arguments import add_preset, quantity
from flow_planner.model import checks
from flow_planner.model.units import DURATION, ENERGY
from flow_planner.policy.tradeoff import PRESETS, QUANTITIES, Tradeoff
from flow_planner.ros import require_ros


def add_arguments(parser: argparse.ArgumentParser) -> None:
    choice = parser.add_mutually_exclusive_group(required=True)
    choice.add_argument("named", nargs="?", choices=PRESETS, help="the same as --preset")
    add_preset(choice)
    choice.add_argument("--alpha", type=float, help="the weight on time: 1 is fastest, 0 is cheapest")
    choice.add_argument(
        "--deadline", type=quantity(DURATION), metavar="SECONDS", help="arrive within this time from now"
    )
    choice.add_argument(
        "--energy-budget", type=quantity(ENERGY), metavar="JOULES", help="spend at most this from now on"
    )
    parser.add_argument("--node", default="/flow_planner", help="the planner's full name (default: %(default)s)")
    parser.add_argument(
        "--timeout", type=quantity(DURATION), default=10.0, help="seconds to wait for it (default: %(default)s)"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.epilog = "Exits 0 if the request was accepted, 1 if it was refused, and 2 if it could not be made."


def run(args: argparse.Namespace) -> int:
    given = [(name, getattr(args, name)) for name in QUANTITIES if getattr(args, name) is not None]
    tradeoff = Tradeoff(preset) if (preset := args.preset or args.named) else Tradeoff.from_pairs(given)
    timeout = checks.number(args.timeout, "--timeout", above=0, most=1e6)
    require_ros()

    from flow_planner.ros.client import ask

    accepted, reason = ask(args.node, tradeoff, timeout)
    if args.json:
        print(json.dumps({"successful": accepted, "reason": reason}))
    else:
        print(reason if accepted else f"Refused: {reason}")
    return 0 if accepted else 1
