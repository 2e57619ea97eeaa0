"""Work that takes many solves: sweeps, optimisation, and the lab."""
