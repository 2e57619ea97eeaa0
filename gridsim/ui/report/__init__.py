"""Self-contained HTML for reports and for Jupyter."""
