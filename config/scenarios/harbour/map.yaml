image: map.png
resolution: 10
origin: [-2000, -1200, 0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
