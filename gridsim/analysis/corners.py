"""The error that refinement does not show: that of inner corners of the metal which the mesh does not resolve.

Where a finger joins a bar, the mesh may be one element across the finger at every level. The resistance of
the joint is then off by a fraction of a square, by the same amount on each mesh.
"""

import numpy as np

from gridsim.constants import Floats
from gridsim.mesh.mesh import Mesh, sum_by_index
from gridsim.network.assembly import METAL
from gridsim.network.network import Network


def corner_terms(mesh: Mesh, network: Network, potentials: Floats, sheet_resistances: Floats):
    covered = mesh.covered
    ones = np.broadcast_to(mesh.copies[covered] / mesh.grid.symmetry.copies, (4, covered.size))
    is_corner = (mesh.sum_to_nodes(ones, covered) == 3)
    metal = potentials[network.nodes.of(METAL)][mesh.corners[:, covered]]
    R = sheet_resistances[mesh.conductor[covered]]
    if not R.all():
        return 0.0, 0.0
    drop = metal - np.roll(metal, -1, axis=0)
    flow = drop * mesh.metal_weights / R
    along_x = np.array([flow[0], -flow[0], flow[2], -flow[2]]) * np.sqrt(R)
    turning = mesh.sum_to_nodes(along_x, covered)
    if mesh.grid.symmetry.diagonal:
        is_corner[np.diag(mesh.grid.nodes)] = False
    is_corner &= potentials[network.nodes.of(METAL)] != potentials[network.nodes.pads]
    capped = mesh.metal_weights < 0.999 * mesh.side_weights[:, covered]
    return float((turning[is_corner] ** 2).sum() / mesh.grid.symmetry.copies), float((flow * drop)[capped].sum())
