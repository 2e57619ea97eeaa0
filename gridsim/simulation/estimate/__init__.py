"""From the solutions on two meshes to their errors."""
