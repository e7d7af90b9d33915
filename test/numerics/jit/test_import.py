import os
import subprocess
import sys

import pytest


def test_an_old_coverage_that_numba_cannot_load_is_named_in_one_line(tmp_path):
    pytest.importorskip("numba.misc.coverage_support", reason="this Numba does not use coverage")
    (package := tmp_path / "coverage").mkdir()  # Before 7.6.1, it had no Tracer among its types.
    (package / "__init__.py").write_text("from coverage import types\n__version__ = '7.4.4'")
    (package / "types.py").touch()
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    command = [sys.executable, "-m", "flow_planner", "solve", "marine", "-o", tmp_path / "marine.npz"]
    run = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (run.returncode, len(run.stderr.splitlines())) == (2, 1)
    assert "coverage 7.4.4: pip install 'coverage>=7.6.1'" in run.stderr
