"""The cell and its mount, solved together. Internal."""
