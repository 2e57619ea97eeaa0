"""The physical cell that a design describes: its shapes, its light and its material values."""
