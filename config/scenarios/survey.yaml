# A day's water sampling in the sound of `harbour`: five stations on one battery, from the harbour and back.
origin: {lon: -12, lat: 48}
start: [1380, 720]
stops:
  - {name: Island, position: [-250, 260], stay: 10 min}
  - {name: West, position: [-1500, -250], stay: 10 min}
  - {name: Farm, position: [700, -250], stay: 10 min}
  - {name: Creek, position: [-1250, 560], stay: 10 min}
  - {name: South, position: [-450, -680], stay: 10 min}
order: best
goal: {position: [1380, 720], radius: 40}  # It is also home.
battery: {capacity: 260 Wh, reserve: 15%}
vehicle: {max_speed: 4 kn, radius: 3}
energy: {idle: 20, coefficient: 35, exponent: 3}  # watts
flow:
  # Time 0 is the height of the flood.
  - {type: file, path: harbour/tide.nc, period: 44712, missing: still}
obstacles:
  - {type: map, path: harbour/map.yaml}
  - {type: geojson, path: harbour/keep_out.geojson, kind: closed}
solver: {alphas: 5, margin: 10}
