"""The user interface: plots, reports, the live page and the command line."""
