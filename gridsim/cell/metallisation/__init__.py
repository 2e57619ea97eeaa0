"""The metal of each face, drawn from a design's patterns, pads and defects."""
