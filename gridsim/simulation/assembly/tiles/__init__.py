"""From a device and its tiles to a circuit. docs/model.md gives the method under "Two scales"."""
