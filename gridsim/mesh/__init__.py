"""The mesh, and how it is made from a layout. Internal."""
