"""What is derived from solved networks: losses, maps and extrapolation. Internal."""
