"""What the solver and the controller share: the compiler, the grid and the scheme."""
