"""Masks from files, placed on the cell; and the checks of a layout against process rules. Internal."""
