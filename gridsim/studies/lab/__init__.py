"""Measured curves, fits to them, and virtual measurements."""
