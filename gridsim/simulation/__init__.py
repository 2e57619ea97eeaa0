"""From a design to its result: the circuit of each mesh, the mount, the refinement and the error estimate."""
