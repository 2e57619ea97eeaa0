"""What all other packages build on: constants, limits, units, arrays and polygons."""
