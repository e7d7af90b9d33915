# A slow boat goes up an estuary, through 30 hours of forecast. South of the island the stream outruns it; north of it
# the way is shorter, and the water nearly slack. The place is invented: tools/make_estuary.py generates its files.
origin: {lon: -14, lat: 47}
domain: {x: [-8000, 8000], y: [-4000, 4000]}
forecast: true
start: [-6800, 900]
goal: {position: [6800, 500], radius: 120}
vehicle: {max_speed: 1.5, radius: 5}
energy: {idle: 15, coefficient: 35, exponent: 3}  # watts
flow:
  - {type: file, path: estuary/run_*.nc}  # Two runs of the model. Where they overlap, the later is used.
solver: {alphas: 5, margin: 10}
