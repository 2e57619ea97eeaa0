"""The live page of `gridsim serve`."""
