"""The geometry of what is shown, with no ROS and no Matplotlib."""
