"""The semi-Lagrangian scheme: compiled kernels that the solver and the controller share."""
