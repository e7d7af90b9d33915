# A small boat runs up a tidal sound, past an island and a mussel farm, into a harbour.
# The place is invented: tools/make_harbour.py generates its files. The domain is the map's extent.
origin: {lon: -12, lat: 48}
start: {lon: -12.0235, lat: 47.9960}
goal: {position: {lon: -11.9815, lat: 48.0064}, radius: 40}
vehicle: {max_speed: 2, radius: 3}
energy: {idle: 20, coefficient: 35, exponent: 3}  # watts
flow:
  # Time 0 is the height of the flood. The map draws the shore more finely than the tide's samples do.
  - {type: file, path: harbour/tide.nc, period: 44712, missing: still}
obstacles:
  - {type: map, path: harbour/map.yaml}
  - {type: geojson, path: harbour/keep_out.geojson, kind: closed}
areas:
  # No wake within the breakwaters.
  - {type: polygon, points: [[950, 1000], [950, 560], [1280, 480], [1520, 500], [1750, 560], [1750, 1000]], speed_limit: 2 kn}
solver: {alphas: 5, preferred_clearance: 50}
