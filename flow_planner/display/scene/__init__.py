"""The geometry and words of what is shown, with no ROS and no Matplotlib."""
