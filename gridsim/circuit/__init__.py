"""Diode-resistor circuits: their description, solution, loss budget and SPICE form. It knows no design and no mesh."""
