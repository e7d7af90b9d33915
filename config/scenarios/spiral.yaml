# The paper's Example 3: a whirlpool of nearly constant speed, and an obstacle of this project's own.
domain: {x: [-1, 1], y: [-1, 1]}
goal: {position: [-0.5, 0.6], radius: 0.05}
start: [0, 0.9]
vehicle:
  control_bounds: [[-2, 2], [-2, 2]]
flow:
  - {type: spiral, matrix: [[-1, 3], [-3, -1]], center: [0.5, 0], speed: 1, softening: 0.01}
obstacles:
  - {type: circle, center: [-0.05, 0.35], radius: 0.22}
