# A boat with two thrusters, under ArduPilot Rover in GUIDED mode, through MAVROS. See docs/how-to/stacks.md.
/**/flow_planner:
  ros__parameters:
    # MAVROS's setpoint_velocity/cmd_vel is a TwistStamped.
    stamped: true
    # Rover takes a speed and a rate of turn. It does not steer by the direction of a velocity.
    drive: differential
    # Its throttle regulates the speed over the ground, along the bow.
    velocity_reference: ground
    # Its local frame has another origin and scale than the scenario's. Longitude and latitude need neither.
    pose_source: gnss
    # It sends a position and an attitude once a second, unless asked for more. This rides out one lost message.
    odom_timeout: 2.5
    # Just outside the domain, steer back in rather than drift away. The water there must be safe.
    reentry_distance: 10.0

# For MAVROS.
/**/setpoint_velocity:
  ros__parameters:
    # In the default frame, Rover would take a command to go astern as one to go ahead.
    mav_frame: BODY_NED
