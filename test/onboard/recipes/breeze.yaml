# A climb past a sphere, in a wind.
origin: {lon: 4.5, lat: 52}
domain: {x: [0, 60], y: [0, 40], z: [0, 40]}
goal: {position: [48, 20, 25], radius: 3}
start: [10, 18, 5]
vehicle: {max_speed: 4, radius: 0.5}
energy: {idle: 10}
flow:
  - {type: uniform, velocity: [-1.5, 1, 0]}
obstacles:
  - {type: circle, center: [30, 20, 17], radius: 5}
solver: {alphas: [0.5], resolution: 2.5, margin: 2}
