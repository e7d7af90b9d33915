"""Everything that the ROS nodes decide, with no ROS in it."""
