import os
import subprocess
import sys
import tempfile

import pytest

from flow_planner.files import cache_folder

HOMELESS = """
import flow_planner as fp
from flow_planner.numerics.grid import walls
from flow_planner.numerics.jit import cache
scenario = fp.load_scenario("marine")
start = scenario.start[None]
print(cache.kernel_cache(walls.__name__), cache.is_compiled(walls.__name__))
print(walls.clearances(walls.make_walls(scenario), start, start, 2)[0])
"""
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))"
# Permissions do not bind root, so the interpreter itself refuses.
READ_ONLY = """
import errno, os, sys
def refuse(event, arguments):
    if event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR) and arguments[0] != os.devnull:
        raise OSError(errno.EROFS, "Read-only file system")
sys.addaudithook(refuse)
"""


def test_kernels_are_cached_without_a_home_directory(tmp_path):
    environment = {key: value for key, value in os.environ.items() if "CACHE" not in key}
    environment |= {"HOME": os.devnull, "TMPDIR": str(tmp_path)}
    runs = [subprocess.check_output([sys.executable, "-c", HOMELESS], env=environment, text=True).split() for _ in "12"]
    assert runs[0][0].startswith(str(tmp_path))
    assert [run[1:] for run in runs] == [["False", "2.0"], ["True", "2.0"]]


def test_a_shared_folder_that_others_can_write_to_is_not_trusted(tmp_path, monkeypatch):
    monkeypatch.setenv("FLOW_PLANNER_CACHE", os.devnull)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    folder = cache_folder("kernels")
    assert folder.is_relative_to(tmp_path)
    folder.parent.chmod(0o777)
    assert cache_folder("kernels") is None


def run_with_cache(folder, prelude=""):
    environment = os.environ | {"FLOW_PLANNER_CACHE": str(folder)}
    code = f"{prelude}{HOMELESS}print(sum(walls._clearances.stats.cache_hits.values()))"
    return subprocess.check_output([sys.executable, "-c", code], env=environment, text=True).split()[-2:]


@pytest.mark.long
def test_a_full_or_read_only_disk_or_a_torn_file_costs_a_compilation_at_most(tmp_path):
    assert run_with_cache(tmp_path, FULL_DISK) == ["2.0", "0"]
    assert run_with_cache(tmp_path) == ["2.0", "0"]
    for file in tmp_path.rglob("*.nbi"):
        file.write_bytes(file.read_bytes()[:40])
    assert run_with_cache(tmp_path) == ["2.0", "0"]
    # The cache is whole again, and is used though it cannot be written.
    assert run_with_cache(tmp_path, READ_ONLY) == ["2.0", "1"]
