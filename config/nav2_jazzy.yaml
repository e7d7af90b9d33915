# A surge-and-yaw base behind the velocity smoother and collision monitor of Nav2 Jazzy. See docs/how-to/stacks.md.
/**/flow_planner:
  ros__parameters:
    # The bringup's smoother passes no sideways speed.
    drive: differential
    # Just outside the domain, steer back in rather than drift away. The water there must be safe.
    reentry_distance: 10.0

# Merge the rest into Nav2's own parameter file.
velocity_smoother:
  ros__parameters:
    # The bringup allows 0.5 m/s ahead. The first number must be at least the scenario's max_speed.
    max_velocity: [2.0, 0.0, 2.0]

collision_monitor:
  ros__parameters:
    scan:
      # Only for a vehicle with no laser scanner: a source that is enabled but silent stops every command.
      enabled: false
