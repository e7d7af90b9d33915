# Every parameter of planner_node, at its default. Only alpha, preset and the files can change as it runs.
/**/flow_planner:
  ros__parameters:
    # Give one of these. A scenario is solved at the start, and the solution is cached.
    policy_file: ""
    scenario_file: ""
    # A folder from `flow_planner batch`. A goal that it holds is taken with no solve.
    policy_folder: ""

    # The weight on time against energy: 1 is fastest, 0 is cheapest.
    alpha: 0.5
    # Or, in its place: fastest, balanced or efficient.
    preset: ""
    # Commands per second.
    rate: 20.0
    # If false, send zero until ~/enable is called.
    start_enabled: true
    # Keep station at the goal. If false, send zero and drift.
    hold_at_goal: true
    # Metres outside the domain from which the vehicle steers back in. Further out, it stops.
    reentry_distance: 0.0
    # Seconds stopped after which cmd_vel falls silent, so that another source can steer. 0 is never.
    silent_after: 0.0
    # A file in which the goal, the pause, the tradeoff and any budget outlive a restart.
    state_file: ""
    # Serve the actions without the ~/, in place of Nav2's own servers.
    use_nav2_names: false

    # odom, or gnss for the topics fix and imu, in a scenario with an origin.
    pose_source: odom
    # Stop the motors while the pose is in doubt or the vehicle is aground. If false, only warn.
    stop_on_doubt: false
    # Seconds without a new pose before the vehicle is stopped.
    odom_timeout: 0.5
    # The frame of the scenario's coordinates. Poses in any other need tf2.
    global_frame: map
    # Seconds by which a transform may lag the pose that it is applied to.
    transform_timeout: 2.0

    # Publish TwistStamped rather than Twist.
    stamped: false
    # body (x forward, y left) or world (x east, y north).
    command_frame: body
    # The frame_id of stamped commands in the body frame.
    base_frame: base_link
    # water, or ground for an autopilot that tracks speed over the ground.
    velocity_reference: water

    # holonomic; differential for surge and yaw rate; or rudder, which turns only with way on.
    drive: holonomic
    # For the last two: the fastest turn in rad/s, and the most yaw rate per radian of heading error.
    max_yaw_rate: 1.0
    heading_gain: 3.0
    # For a rudder: the radius of its tightest turn, in metres.
    min_turn_radius: 0.0

    # The ROS time, in seconds, at which the scenario's time is 0. A dated forecast needs none.
    flow_epoch: 0.0
    # Redraws of the plan and markers per wall second. 0 publishes no map, plan or markers.
    display_rate: 1.0
