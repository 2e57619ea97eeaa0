"""The dip of a sheet's potential around each point shunt, which a network on tiles holds in a single resistor."""

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.circuit.network import Nodes
from gridsim.simulation.assembly.tiles.shunts import TiledShunts

# The dip ends this many gaps along the fingers from its shunt, where it has fallen to 0.2 %.
_REACH = 2.0


def dips(shunts: TiledShunts, sheet: str, nodes: Nodes, values: Floats, points: Floats) -> Floats:
    """Return what the shunts add at some points to a sheet's potential, or to its response, given the nodes' values."""
    total = np.zeros(len(points))
    if sheet not in shunts.spreadings:
        return total
    spreading = shunts.spreadings[sheet]
    assert spreading.sheet.grid
    of_metal = values[nodes.of(spreading.sheet.grid.metal)]
    depths = values[nodes.of(sheet)][shunts.sites(sheet)] - of_metal[spreading.metal_sites]

    order = np.argsort(points[:, 1])
    ascending = points[order, 1]
    for number, gap in enumerate(shunts.shunts.gaps(spreading.sheet.tiles.screen)):
        y, reach = gap.shunt[1], _REACH * gap.width
        near = order[np.searchsorted(ascending, y - reach) : np.searchsorted(ascending, y + reach)]
        total[near] += depths[number] * gap.squares_at(points[near]) / max(float(gap.squares_at(gap.shunt)), 1e-9)
    return total
