"""Quantities that vary over the cell, and their integrals over a mesh. Internal."""
