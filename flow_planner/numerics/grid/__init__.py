"""Where things are: the walls, the grid and the flow's samples."""
