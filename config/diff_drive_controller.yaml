# Two thrusters under ros2_control's diff_drive_controller. See docs/how-to/stacks.md.
/**/flow_planner:
  ros__parameters:
    # The controller takes only TwistStamped.
    stamped: true
    # It reads linear.x and angular.z, and nothing else.
    drive: differential
    # Just outside the domain, steer back in rather than drift away. The water there must be safe.
    reentry_distance: 10.0
