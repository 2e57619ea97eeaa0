"""Plots and formatted text. Internal."""
