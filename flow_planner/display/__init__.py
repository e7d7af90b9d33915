"""What people see: plots, and the scene that RViz draws."""
