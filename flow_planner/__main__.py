"""`python -m flow_planner` is the `flow_planner` command."""

import sys

from flow_planner.cli.main import main

sys.exit(main())
