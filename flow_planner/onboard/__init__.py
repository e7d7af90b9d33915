"""What runs on the vehicle, with no ROS: events in, commands and status out."""
