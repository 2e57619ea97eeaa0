"""The design file: its units, schema and loading. Internal."""
