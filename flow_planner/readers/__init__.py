"""Users' files in, model objects out: scenarios, currents, maps and GeoJSON."""
