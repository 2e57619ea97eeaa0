"""The design file: its keys, its schema, and how it is read and changed. Internal."""
