# The paper's Example 4: a vessel among four Lamb vortices. The islands are this project's own.
domain: {x: [0, 100], y: [0, 100]}
goal: {position: [80, 80], radius: 1}
start: [16, 50]
vehicle:
  control_bounds: [[-3, 3], [-3, 3]]
flow:
  - {type: lamb_vortex, center: [20, 30], strength: -50, radius: 10}
  - {type: lamb_vortex, center: [60, 70], strength: 50, radius: 10}
  - {type: lamb_vortex, center: [27, 65], strength: 50, radius: 10}
  - {type: lamb_vortex, center: [60, 30], strength: 50, radius: 10}
obstacles:
  - type: polygon
    points: [[40, 58], [43, 54], [48, 53], [52, 56], [53, 61], [51, 66], [47, 69], [43, 68], [42, 63]]
  - type: polygon
    points: [[66, 46], [71, 42], [78, 43], [83, 47], [82, 52], [77, 54], [73, 51], [68, 51]]
  - type: polygon
    points: [[33, 33], [35, 26], [40, 22], [45, 24], [44, 30], [41, 37], [36, 38]]
  - {type: circle, center: [30, 84], radius: 5}
