"""Plan time and energy optimal routes through currents and wind."""

import argparse
import importlib
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from flow_planner.errors import FlowPlannerError, FlowPlannerWarning

VERBS = ("solve", "batch", "simulate", "departures", "plot", "inspect", "demo", "gazebo", "tradeoff")
BAD_INPUT, INTERRUPTED, BROKEN_PIPE = 2, 130, 141


def make_parser() -> argparse.ArgumentParser:
    """Return the parser of every verb."""
    parser = argparse.ArgumentParser(prog="flow_planner", description=__doc__)
    verbs = parser.add_subparsers(title="verbs", metavar="VERB", required=True)
    for verb in VERBS:
        module = importlib.import_module(f"flow_planner.cli.{verb}")
        summary = (module.__doc__ or "").partition("\n")[0]
        subparser = verbs.add_parser(verb, help=summary, description=summary)
        # Or argparse would take a value such as -3ft for an option.
        vars(subparser)["_negative_number_matcher"] = re.compile(r"-\.?\d")
        module.add_arguments(subparser)
        subparser.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a verb, and return the exit status."""
    args = make_parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")  # A name may have letters that the locale lacks.
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", FlowPlannerWarning)
            warnings.showwarning = _show_warning
            return args.run(args)
    except FlowPlannerError as error:
        print(f"flow_planner: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("flow_planner: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Or Python complains again as it exits.
        return BROKEN_PIPE


def _show_warning(message: Any, *details: Any, **more: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)
