# A multirotor under ArduPilot Copter in GUIDED mode, through MAVROS. See docs/how-to/stacks.md.
/**/flow_planner:
  ros__parameters:
    # MAVROS's setpoint_velocity/cmd_vel is a TwistStamped.
    stamped: true
    # In its default mav_frame, MAVROS takes east, north and up.
    command_frame: world
    # Copter regulates the velocity over the ground.
    velocity_reference: ground
    # Its local frame has another origin and scale than the scenario's. Longitude and latitude need neither.
    pose_source: gnss
    # Any velocity command, even zero, ends a guided take-off. So say nothing until ~/enable is called.
    start_enabled: false
    silent_after: 1.0
