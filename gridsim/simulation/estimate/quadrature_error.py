"""Where the coarse and the fine network disagree about the current of the junctions and of the contacts.

Both are evaluated with the fine solution and weighted by its adjoint, so the difference comes from their quadrature
alone. Its sum may be small by chance, whereas its local values show how well the mesh follows the currents.
"""

from collections.abc import Collection

import numpy as np

from gridsim.base.arrays import Floats, sum_by_index
from gridsim.circuit.adjoint import Adjoint
from gridsim.circuit.coupling import with_coupled_light
from gridsim.circuit.flows import branch_flow
from gridsim.circuit.network import Network
from gridsim.mesh.mesher import Nesting
from gridsim.simulation.assembly.site_flows import share_by_site, sum_by_site
from gridsim.simulation.estimate.solution import Solution


def quadrature_differences(coarse: Solution, fine: Solution, nesting: Nesting, contacts: Collection[str]) -> Floats:
    """Return the size of the difference [A] in each coarse element. `contacts` names the contacts' losses."""
    mesh, nodes = coarse.mesh, fine.network.nodes

    def injected(values: Floats) -> Floats:
        by_sheet = (values[nodes.of(sheet)] for sheet in nodes.sheets)
        return np.concatenate([own[nesting.fine_nodes] if own.size > 1 else own for own in by_sheet])

    adjoint = Adjoint(fine.adjoint.point, injected(fine.adjoint.potentials), injected(fine.adjoint.response))
    difference = nesting.prolongation.T @ _by_site(fine.network, fine.adjoint, contacts)
    difference -= _by_site(coarse.network, adjoint, contacts)
    # The two rules weigh corners and middles differently, so only their sums around each corner can be compared.
    start, end, middle = mesh.elements.edge_nodes[:, mesh.elements.edge_nodes[2] >= 0]
    halves = np.nan_to_num(difference[middle]) / 2
    at_corners = np.nan_to_num(difference) + sum_by_index(np.r_[start, end], np.r_[halves, halves], mesh.node_count)
    # An element's error grows faster than its area, so a thin finger gets next to none of that of the gaps beside it.
    corners, weights = mesh.elements.corners, np.broadcast_to(mesh.element_areas**2, (4, mesh.count))
    around = sum_by_index(corners, weights, mesh.node_count)
    return np.asarray((np.abs(at_corners)[corners] * weights / around[corners]).sum(axis=0))


def _by_site(network: Network, adjoint: Adjoint, contacts: Collection[str]) -> Floats:
    amounts = [
        sum_by_site(network, group, branch_flow(group, adjoint.potentials).current * adjoint.collection(group))
        for group in with_coupled_light(network, adjoint.potentials).branches
        if group.loss in (None, "edge", "dead_area")
    ]
    amounts += [
        share_by_site(network, group, group.conductance * adjoint.by_conductance(group))
        for group in network.resistors
        if group.loss in contacts
    ]
    return np.asarray(np.sum(amounts, axis=0))
