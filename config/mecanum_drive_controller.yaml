# A holonomic base under ros2_control's mecanum_drive_controller. See docs/how-to/stacks.md.
/**/flow_planner:
  ros__parameters:
    # The controller takes only TwistStamped.
    stamped: true
    # Just outside the domain, steer back in rather than drift away. The water there must be safe.
    reentry_distance: 10.0

# Merge this into the controller's own parameters.
mecanum_drive_controller:
  ros__parameters:
    # At the default, 0, a command lasts for one update, and the motors stop until the next command.
    reference_timeout: 0.5
