"""One module for each study. Its `run` gives the Markdown of a section of docs/validation.md."""
