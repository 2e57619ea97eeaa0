"""The network as a SPICE circuit, and the check against ngspice. Internal."""
