"""Draw the Pareto front beside its paths over the flow."""

import argparse

import flow_planner as fp
from flow_planner.cli.arguments import add_start, add_time, departure_time, output_path, start_position


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the verb's arguments."""
    parser.add_argument("file", help="a policy file from `flow_planner solve`")
    parser.add_argument(
        "-o", "--output", required=True, metavar="PICTURE", help="a .png, .svg, .pdf or .jpg, or a .gif to animate"
    )
    add_start(parser)
    add_time(parser)


def run(args: argparse.Namespace) -> int:
    """Write the picture."""
    from flow_planner.display.plots.front import save_front_picture

    output = output_path(args.output, args.file)
    policies = fp.load_policies(args.file)
    save_front_picture(
        policies, output, start_position(args, policies.scenario), time=departure_time(args, policies.scenario)
    )
    print(f"Saved {output}")
    return 0
