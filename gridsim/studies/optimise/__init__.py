"""Better layouts: tuned patterns, and free-form grids. Internal."""
