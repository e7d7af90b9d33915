# A river with an islet in the way, a current that sets across the course, and an eddy.
origin: {lon: 4.5, lat: 52}
domain: {x: [0, 80], y: [0, 60]}
goal: {position: [66, 30], radius: 2}
start: [12, 26]
vehicle: {max_speed: 2, radius: 0.5}
energy: {idle: 1}
flow:
  - {type: uniform, velocity: [-0.5, 0.2]}
  - {type: lamb_vortex, center: [28, 42], strength: 20, radius: 10}
obstacles:
  - {type: circle, center: [40, 28], radius: 7}
solver: {alphas: [0, 0.5, 1], resolution: 1, margin: 2}
