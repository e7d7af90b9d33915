# The paper's Example 2: linear drift in three dimensions, steered through a rotation.
domain: {x: [-1, 1], y: [-1, 1], z: [-1, 1]}
goal: {position: [-0.2, 0.2, 0], radius: 0.1}
start: [-0.9, -0.9, 0.9]
vehicle:
  control_bounds: [[-2, 2], [-2, 2], [-2, 2]]
  steering:
    - [-0.2415, 0.3971, 0.8855]
    - [-0.9701, -0.0744, -0.2312]
    - [-0.0259, -0.9148, 0.4031]
flow:
  - type: linear
    matrix:
      - [-1, 1.2094, 0.6937]
      - [-1.2094, -1, 2.6564]
      - [-0.6937, -2.6564, -1]
