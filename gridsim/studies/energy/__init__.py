"""The energy that a design gives over a year of weather."""
