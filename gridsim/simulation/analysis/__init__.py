"""Quantities that are derived from solved networks: maps, sensitivities and error estimates. Internal."""
