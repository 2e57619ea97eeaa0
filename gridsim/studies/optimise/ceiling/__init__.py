"""The power that no layout of a given metal and given pads can exceed."""
