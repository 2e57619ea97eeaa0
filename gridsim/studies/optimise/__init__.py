"""Optimisation of the metallisation, by tuning patterns and by growing free-form grids. It is internal."""
