"""Sweeps: their files, their store and their workers. Internal."""
