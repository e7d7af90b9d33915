# Sharing control through twist_mux. Add what the base's own recipe sets. See docs/how-to/stacks.md.
/**/flow_planner:
  ros__parameters:
    # This must equal use_stamped, below.
    stamped: true
    # A stream of zeros would block every lower input. Stop the vehicle, then fall silent.
    silent_after: 1.0

# For twist_mux.
/**/twist_mux:
  ros__parameters:
    # 4.4 does not start without this. 4.3 ignores it and takes only Twist.
    use_stamped: true
    topics:
      # A person can always overrule the planner.
      joystick: {topic: joy_vel, timeout: 0.5, priority: 100}
      planner: {topic: nav_vel, timeout: 0.5, priority: 50}
      # Whatever should steer while the planner is stopped, such as a docking controller.
      standby: {topic: standby_vel, timeout: 0.5, priority: 10}
