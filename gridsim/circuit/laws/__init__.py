"""The current-voltage laws of the branches of a circuit."""
