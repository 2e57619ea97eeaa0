"""What people see: plots, reports, the live page and the command line."""
