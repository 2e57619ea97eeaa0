"""The loop that refines the mesh until the errors meet the tolerance."""
