# The estuary again, with a bar across its mouth that floats the boat only in the upper half of the tide. At the start
# the tide is falling. The place is invented: tools/make_estuary.py generates its files.
origin: {lon: -14, lat: 47}
domain: {x: [-8000, 8000], y: [-4000, 4000]}
forecast: true
start: [-6800, 900]
goal: {position: [6800, 500], radius: 120}
vehicle: {max_speed: 1.5, radius: 5, draught: 1.6}  # With a clearance under the keel.
energy: {idle: 15, coefficient: 35, exponent: 3}  # watts
flow:
  - {type: file, path: estuary/run_*.nc}
obstacles:
  - {type: bathymetry, path: estuary_bar/survey.nc}
water_level: {path: estuary_bar/tide.csv}  # High and low waters.
solver: {alphas: 5, margin: 10}
