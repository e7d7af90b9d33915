# A Gazebo model with the VelocityControl and OdometryPublisher systems. See docs/how-to/stacks.md.
/**/flow_planner:
  ros__parameters:
    # Gazebo stamps its odometry with simulated time.
    use_sim_time: true
    # VelocityControl imposes the velocity, so the flow must be part of the command.
    velocity_reference: ground
    # Just outside the domain, steer back in rather than drift away. The water there must be safe.
    reentry_distance: 10.0
