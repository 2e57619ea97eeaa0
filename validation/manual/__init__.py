"""What writes, runs and illustrates the manual."""
