"""The diode-resistor network of a meshed cell. Internal."""
