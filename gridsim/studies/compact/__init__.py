"""A circuit of a few dozen elements that stands for the distributed cell."""
