"""Operating points and I-V curves of a network. Internal."""
