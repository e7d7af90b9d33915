"""The manual's examples run, its tables agree with the code, and its links lead somewhere."""

import ast
import dataclasses
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from manual import PAGES, ROOT, blocks, first_column, names, table

import flow_planner as fp
from flow_planner.cli.main import VERBS, make_parser
from flow_planner.onboard.alerts import CODES
from flow_planner.onboard.settings import PlannerSettings, SharedSettings, SimulatorSettings
from flow_planner.onboard.status import State
from flow_planner.ros.gazebo.settings import GazeboSettings

RUNNABLE = sorted(page for page in PAGES if any(b.language in ("sh", "python") and not b.title for b in blocks(page)))


@pytest.mark.long
@pytest.mark.parametrize("page", RUNNABLE)
def test_a_pages_examples_run_in_order_with_no_warning(page, tmp_path):
    script = ["set -e"]
    for language, title, code in blocks(page):
        if title:
            script.append(f"printf %s {shlex.quote(code)} > {title}")
        elif language in ("sh", "python"):
            script.append(code if language == "sh" else f"{sys.executable} -c {shlex.quote(code)}")
    (tmp_path / "config").symlink_to(ROOT / "config")
    (program := tmp_path / "flow_planner").write_text(f'#!/bin/sh\nexec {sys.executable} -m flow_planner "$@"')
    program.chmod(0o755)
    environment = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    run = subprocess.run(
        ["bash", "-c", "\n".join(script)], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert (run.returncode, "warning" in run.stderr.lower(), bool(run.stdout)) == (0, False, True), run.stderr
    assert not re.search(r"\b(inf|nan)\b", run.stdout)


def launch_arguments(name):
    """Read from the source, since launch is seldom installed."""
    tree = ast.parse((ROOT / "launch" / name).read_text())
    values = {node.targets[0].id: node.value for node in tree.body if isinstance(node, ast.Assign)}
    if "ARGUMENTS" in values:
        return {key.value for key in values["ARGUMENTS"].keys}, set()
    remaps = {f"{topic.lstrip('/')}_topic" for topic in ast.literal_eval(values["TOPICS"])}
    return {"params_file", "namespace", *(key.value for key in values["OVERRIDES"].keys)}, remaps


def test_commands_that_are_not_run_use_real_options_and_arguments():
    shells = [block.code for page in PAGES for block in blocks(page) if block.language in ("sh", "bash")]
    lines = [shlex.split(line, comments=True) for code in shells for line in code.replace("\\\n", " ").splitlines()]
    verbs = [line[1:] for line in lines if line[:1] == ["flow_planner"]]
    verbs += [line[4:] for line in lines if line[:3] == ["ros2", "run", "flow_planner"]]
    launches = [line[3:] for line in lines if line[:3] == ["ros2", "launch", "flow_planner"]]
    assert verbs
    assert launches
    for words in verbs:
        make_parser().parse_args(words)
    for name, *given in launches:
        assert {each.partition(":=")[0] for each in given} <= set.union(*launch_arguments(name))


def test_the_table_of_launch_arguments():
    listed = {names(file)[0]: set(names(arguments)) for file, arguments in table("reference/simulator", "Launch files")}
    assert listed == {file.name: launch_arguments(file.name)[0] for file in (ROOT / "launch").glob("*.py")}


def test_the_table_of_options():
    parsers = next(action.choices for action in make_parser()._actions if action.choices)
    wanted = {verb: {a.option_strings[0] for a in parsers[verb]._actions[1:] if a.option_strings} for verb in VERBS}
    rows = table("reference/command_line", "The command line")
    assert {names(verb)[0]: set(names(options)[0].split()) for verb, _, options in rows} == wanted


@pytest.mark.parametrize(
    ("page", "heading", "settings", "unlisted"),
    [
        ("reference/node", "Parameters", PlannerSettings(), {}),
        ("reference/simulator", "The simulator", SimulatorSettings(), vars(SharedSettings())),
        ("how-to/gazebo", "The bridge", GazeboSettings(), {}),
    ],
    ids=["planner", "simulator", "gazebo"],
)
def test_the_table_of_parameters(page, heading, settings, unlisted):
    rows = table(page, heading)
    listed = {name: yaml.safe_load(default) for keys, default, _ in rows for name in names(keys)}
    assert listed == {
        key: None if value == "" else value for key, value in vars(settings).items() if key not in unlisted
    }


def test_the_tables_of_states_and_codes():
    assert first_column("reference/node", "States") == {state.value for state in State}
    assert first_column("reference/error_codes", "Error codes") == set(CODES)


def test_the_tables_of_scenario_keys():
    def keys(kind, prefix=""):
        return {prefix + field.name for field in dataclasses.fields(kind)}

    assert first_column("reference/scenario", "Vehicle and energy") == keys(fp.Vehicle, "vehicle.") | keys(
        fp.Energy, "energy."
    )
    assert first_column("developer/solver", "MEPI") == keys(fp.MepiSettings)
    headings = "The grid and the solver's settings", "The paper's own scheme"
    assert set.union(*(first_column("developer/solver", heading) for heading in headings)) == keys(fp.SolverSettings)


def test_the_python_page_names_all_that_is_public():
    assert (
        set(fp.__all__) - set(names(re.sub("```.*?```", "", PAGES["docs/reference/python.md"], flags=re.DOTALL)))
        == set()
    )


@pytest.mark.parametrize("page", sorted(PAGES))
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", PAGES[page]):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
    assert page == "README.md" or f"({Path(page)}" in PAGES["README.md"]
