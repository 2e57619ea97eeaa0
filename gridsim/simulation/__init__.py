"""The simulation of a design: the circuit of each mesh, the mount, the mesh refinement and the error estimate."""
