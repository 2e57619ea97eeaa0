"""One module for each benchmark. Its `run` gives the Markdown of a section of docs/performance.md."""
