"""The interface to Numba. Nothing outside this folder imports Numba or llvmlite."""

import sys

from flow_planner.errors import FlowPlannerError

try:
    import numba  # noqa: F401
except AttributeError as error:
    # Numba imports coverage wherever that is installed, and colcon brings an old one on Ubuntu 24.04.
    if "coverage" not in str(error):
        raise
    found = getattr(sys.modules.get("coverage"), "__version__", "that is installed")
    raise FlowPlannerError(f"Numba cannot be imported beside coverage {found}: pip install 'coverage>=7.6.1'") from None
