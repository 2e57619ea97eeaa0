"""Carrying a solution from one mesh's network to another's, as a start for the solver."""

import numpy as np
from scipy.sparse import csr_array

from gridsim.base.arrays import Floats
from gridsim.circuit.network import Network
from gridsim.mesh.tensor_projection import Grid


def transfer(coarse_grid: Grid, coarse: Network, fine_points: Floats, fine: Network) -> csr_array:
    """The matrix from the coarse network's unknowns to the fine one's."""
    sheet, site = np.divmod(fine.representatives(), fine.nodes.per_sheet)
    is_on_sheet = sheet < len(fine.nodes.sheets)
    sites, weights = coarse_grid.surrounding(fine_points[site])
    columns = coarse.potential_index[np.where(is_on_sheet, sheet * coarse.nodes.per_sheet + sites, coarse.nodes.pads)]
    rows = np.broadcast_to(np.arange(fine.unknowns), columns.shape)
    known = columns < coarse.unknowns
    return csr_array((weights[known], (rows[known], columns[known])), shape=(fine.unknowns, coarse.unknowns))
