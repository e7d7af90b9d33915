"""CSV tables of velocities."""
