"""Constants, limits, units, arrays and polygons, on which all other packages build."""
