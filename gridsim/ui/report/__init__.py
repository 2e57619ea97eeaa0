"""Self-contained HTML: reports, and what Jupyter shows."""
