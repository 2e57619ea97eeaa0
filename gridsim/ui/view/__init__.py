"""Plots and text for people. Internal."""
