"""Parameter sweeps, with their files, their store and their workers. This package is internal."""
