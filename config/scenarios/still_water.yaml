# The paper's Example 1: least time in still water, among obstacles of this project's own.
domain: {x: [-10, 10], y: [-10, 10]}
goal: {position: [0, 0], radius: 0.15}
start: [-8, 8]
vehicle:
  control_bounds: [[-0.2, 0.2], [-0.2, 0.2]]
obstacles:
  - {type: polygon, points: [[-6, 3], [-1, 3], [-1, 4], [-5, 4], [-5, 7], [-6, 7]]}
  - {type: polygon, points: [[3, -6], [4, -6], [4, 2], [3, 2]]}
  - {type: circle, center: [-4, -5], radius: 2}
