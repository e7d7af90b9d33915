import ast
import graphlib
import os
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import flow_planner as fp
from flow_planner import bundled

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "flow_planner"
DEPENDENCIES = {entry.text for entry in ElementTree.parse(ROOT / "package.xml").iter("exec_depend")}
OPTIONAL = {"nav2_msgs", "map_msgs"}  # The node runs without them.
ROS_MODULES = {key.removesuffix("_py") for key in DEPENDENCIES if not key.startswith("python3-")} | OPTIONAL


def imported(files):
    names = set()
    for node in (node for file in files for node in ast.walk(ast.parse(file.read_text()))):
        if isinstance(node, ast.Import):
            names |= {alias.name.split(".")[0] for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and not node.level:
            names.add(node.module.split(".")[0])
    return names - set(sys.stdlib_module_names) - {"flow_planner"}


def test_only_the_nodes_and_the_demo_import_ros():
    elsewhere = [
        file for file in PACKAGE.rglob("*.py") if PACKAGE / "ros" not in file.parents and file.stem != "demo_voyage"
    ]
    assert "rclpy" in imported((PACKAGE / "ros").glob("*.py")) & ROS_MODULES
    assert not imported(elsewhere) & ROS_MODULES


def test_no_modules_import_each_other():
    def own_imports(file):
        """In `from package import name`, the name may be a module too."""
        nodes = [node for node in ast.walk(ast.parse(file.read_text())) if isinstance(node, ast.ImportFrom)]
        names = {node.module for node in nodes} | {f"{n.module}.{alias.name}" for n in nodes for alias in n.names}
        return {name for name in names if name.startswith("flow_planner.")}

    graph = {
        ".".join(file.relative_to(ROOT).with_suffix("").parts): own_imports(file) for file in PACKAGE.rglob("*.py")
    }
    order = list(graphlib.TopologicalSorter(graph).static_order())
    assert order.index("flow_planner.policy.file") < order.index("flow_planner.policy.policy_set")


def test_package_xml_names_every_library_that_is_imported():
    brought_along = {"mpl_toolkits", "llvmlite", "cftime"}  # By matplotlib, numba and netCDF4.
    libraries = imported([*PACKAGE.rglob("*.py"), *(ROOT / "launch").glob("*.py")]) - ROS_MODULES - brought_along
    assert {f"python3-{name.lower()}" for name in libraries} <= DEPENDENCIES


def test_a_file_wins_over_a_bundled_name_but_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("marine").write_text("")
    Path("spiral").mkdir()
    assert bundled.resolve_scenario("marine") == Path("marine")
    assert bundled.resolve_scenario("spiral") == bundled.config_folder() / "scenarios/spiral.yaml"


def test_an_unknown_scenario_lists_the_bundled_ones():
    with pytest.raises(fp.InputError, match=r"atlantis.*double_gyre.*marine"):
        bundled.resolve_scenario("atlantis")


@pytest.mark.parametrize("site", ["lib/python3.12/site-packages", "lib/python3/dist-packages", "."])
def test_bundled_files_are_found_under_any_prefix(tmp_path, site):
    shutil.copytree(PACKAGE, tmp_path / site / "flow_planner", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copytree(ROOT / "config", tmp_path / "share/flow_planner/config")
    program = "from flow_planner.bundled import resolve_scenario; print(resolve_scenario('harbour'))"
    environment = os.environ | {"PYTHONPATH": str(tmp_path / site)}
    found = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, env=environment, text=True)
    assert Path(found.strip()) == tmp_path.resolve() / "share/flow_planner/config/scenarios/harbour.yaml"
