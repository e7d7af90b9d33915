# The Gazebo example: a small catamaran crosses a stream with two eddies, between rocks. The place is invented.
origin: {lon: -12, lat: 48}
domain: {x: [0, 160], y: [0, 100]}
start: [12, 20]
goal: {position: [146, 78], radius: 2}
vehicle: {max_speed: 1.8, radius: 0.75}
# The hull's drag is 12 v² newtons, so thrusters that are 50% efficient draw 24 v³ watts.
energy: {idle: 10, coefficient: 24, exponent: 3}
flow:
  - {type: uniform, velocity: [0.1, -0.25]}
  - {type: lamb_vortex, center: [50, 55], strength: 70, radius: 18}
  - {type: lamb_vortex, center: [115, 45], strength: -70, radius: 18}
obstacles:
  - {type: polygon, points: [[66, 38], [74, 32], [86, 36], [90, 48], [84, 58], [78, 50], [69, 50]]}
  - {type: circle, center: [116, 72], radius: 5}
solver: {alphas: 9, margin: 1.5}
