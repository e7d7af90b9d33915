"""A whole voyage with both ROS nodes, on this machine alone."""
