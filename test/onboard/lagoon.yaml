# Room for a hull that lags and turns wide: a margin, a cross current, an island, and a quay along the south side.
origin: {lon: 18.9, lat: 69.6}
domain: {x: [0, 200], y: [0, 120]}
start: [25, 55]
goal: {position: [170, 65], radius: 3}
vehicle: {max_speed: 2.5, radius: 0.8}
energy: {idle: 15, coefficient: 30, exponent: 3}
flow:
  - {type: uniform, velocity: [-0.2, 0.5]}
obstacles:
  - {type: circle, center: [100, 52], radius: 18}
  - {type: polygon, points: [[-1, -1], [201, -1], [201, 10], [-1, 10]]}
solver: {alphas: 5, margin: 3, resolution: 2}
