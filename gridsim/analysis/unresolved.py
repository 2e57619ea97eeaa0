"""The error that comparing meshes cannot show, because the mesh is one element across a line at every level."""

import numpy as np

from gridsim.analysis.flows import joule_heat, junction_flow
from gridsim.constants import Floats
from gridsim.mesh.mesh import sum_by_index
from gridsim.network.network import EMITTER, METAL, Network

# The study of the error estimate in docs/validation.md checks this value.
_CONTACT_DOUBT = 0.15


def unresolved_power(network: Network, potentials: Floats) -> float:
    """In watts."""
    at_corners = sum(float(joule_heat(links, potentials).sum()) for links in network.doubts)
    return at_corners + _under_contacts(network, potentials)


def _under_contacts(network: Network, potentials: Floats) -> float:
    """The contact's transmission line is linear, but the diodes under it are not once it drops several kT/q."""
    nodes = network.nodes
    deep, whole, power = np.zeros((3, nodes.per_sheet))
    scale = np.inf
    for group in (group for group in network.junctions if group.is_under_metal):
        sites = group.front % nodes.per_sheet
        area = sum_by_index(sites, group.area, nodes.per_sheet)
        whole += area
        if group.front[0] >= nodes.of(METAL).start:
            deep += area
            continue
        flow = junction_flow(group, potentials)
        drawn = (group.photocurrent - flow.current_density) * group.area * flow.inner_voltage
        power += sum_by_index(sites, drawn, nodes.per_sheet)
        scale = min(scale, group.law.least_thermal_voltage)
    sites = np.flatnonzero(deep)
    drop = (potentials[nodes.on(EMITTER, sites)] - potentials[nodes.on(METAL, sites)]) / scale
    return float(np.abs(power[sites]) @ np.minimum(_CONTACT_DOUBT * drop**2 * deep[sites] / whole[sites], 1))
