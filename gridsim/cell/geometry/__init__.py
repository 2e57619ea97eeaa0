"""Patterns and pads as shapely shapes. Internal."""
