"""From a device and a mesh to a circuit."""
