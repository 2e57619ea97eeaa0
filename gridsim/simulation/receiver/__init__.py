"""A receiver: copies of a cell under one light, with their wiring, their maps and their netlist."""
