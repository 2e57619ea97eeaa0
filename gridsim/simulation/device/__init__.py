"""The physical cell as data, before any mesh is chosen."""
