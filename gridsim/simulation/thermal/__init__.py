"""The flow of heat through the mount, and its steady state with the cell."""
