# The Gazebo example: a small catamaran crosses a stream with two eddies, between rocks. The place is invented.
origin: {lon: -12, lat: 48}
domain: {x: [0, 240], y: [0, 150]}
start: [18, 30]
goal: {position: [220, 117], radius: 2}
vehicle: {max_speed: 1.8, radius: 0.75}
# The hull's drag is 12 v² newtons, so thrusters that are 50% efficient draw 24 v³ watts.
energy: {idle: 10, coefficient: 24, exponent: 3}
flow:
  - {type: uniform, velocity: [0.1, -0.25]}
  - {type: lamb_vortex, center: [75, 82], strength: 105, radius: 27}
  - {type: lamb_vortex, center: [172, 68], strength: -105, radius: 27}
obstacles:
  - {type: polygon, points: [[99, 57], [111, 48], [129, 54], [135, 72], [126, 87], [117, 75], [104, 75]]}
  - {type: circle, center: [174, 108], radius: 7}
solver: {alphas: 9, margin: 1.5}
