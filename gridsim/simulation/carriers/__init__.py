"""The carriers in a wafer: a small block of it is solved in full, and the network's junction is made to match that."""
