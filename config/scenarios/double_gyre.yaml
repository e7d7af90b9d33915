# The paper's Example 5: two gyres that sway with a period of 5 s.
domain: {x: [0, 2], y: [0, 1]}
goal: {position: [1.5, 0.5], radius: 0.05}
start: [0.65, 0.35]
vehicle:
  control_bounds: [[-0.8, 0.8], [-0.8, 0.8]]
flow:
  - {type: double_gyre, amplitude: 0.1, epsilon: 0.25, period: 5}
