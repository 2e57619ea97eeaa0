"""Studies that take many solves: parameter sweeps, optimisation, fits and virtual measurements."""
