"""The result of a receiver: each distinct cell is solved once, and the curves are composed."""
