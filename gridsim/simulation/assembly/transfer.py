"""The interpolation of a solution from a coarse network to a fine one, as the solver's starting guess."""

import numpy as np
from scipy.sparse import csr_array

from gridsim.base.arrays import Floats
from gridsim.circuit.network import Network
from gridsim.mesh.tensor_projection import TensorProjection


def transfer(coarse_grid: TensorProjection, coarse: Network, fine_points: Floats, fine: Network) -> csr_array:
    """Return the prolongation matrix from the coarse network's unknowns to the fine network's."""
    sheet, site = fine.nodes.locate(fine.representatives())
    sites, weights = coarse_grid.surrounding(fine_points[site])
    starts, ends = np.array([(part.start, part.stop) for part in map(coarse.nodes.of, fine.nodes.sheets)]).T
    # A sheet with one site, such as the pads' node, uses that site for all four surrounding nodes.
    columns = coarse.potential_index[np.minimum(starts[sheet] + sites, ends[sheet] - 1)]
    rows = np.broadcast_to(np.arange(fine.unknowns), columns.shape)
    known = columns < coarse.unknowns
    return csr_array((weights[known], (rows[known], columns[known])), shape=(fine.unknowns, coarse.unknowns))
