"""Measured I-V curves, as instruments and spreadsheets save them."""
