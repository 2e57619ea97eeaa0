"""Results that are read back from the folder of `gridsim run --out`."""
