"""The solvers: from a scenario to its Pareto set of policies."""
