# Quick to solve, with a head current, an island, and a north-west corner that a thin wall cuts off.
domain: {x: [0, 40], y: [0, 30]}
goal: {position: [34, 15], radius: 1}
start: [5, 12]
vehicle: {max_speed: 2, radius: 0.4}
energy: {idle: 0.05}
flow:
  - {type: uniform, velocity: [-0.5, 0.1]}
  - {type: lamb_vortex, center: [14, 20], strength: 12, radius: 5}
obstacles:
  - {type: circle, center: [20, 14], radius: 4}
  - {type: polygon, points: [[-1, 21], [9, 31], [9.2, 31], [-1, 20.8]]}
solver: {alphas: 12, resolution: 0.5}
