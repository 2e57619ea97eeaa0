"""Netlists for SPICE and circuits for PySpice."""
