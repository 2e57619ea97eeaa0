"""From a layout of straight, parallel fingers to tiles, each of which is a stretch of one finger with its gaps.

Everything here lies in a `Frame` in which the fingers run along y.
"""
