"""The meshes, and their generation from a layout. Internal."""
