"""Maps of the cell at one terminal voltage."""

from dataclasses import dataclass

import numpy as np

from gridsim.analysis.flows import joule_heat, junction_flow
from gridsim.constants import Floats, Indices
from gridsim.mesh.mesh import Mesh, sum_by_index
from gridsim.network.network import EMITTER, METAL, Network


@dataclass(frozen=True, eq=False, kw_only=True)
class Maps:
    """The whole cell at one terminal voltage, on the lines of a mesh, in SI units.

    Arrays are indexed [y, x], with NaN outside the cell. Voltages are against the rear contact. Densities are
    means over the box around each node, so `np.nansum(maps.current_density * maps.area)` is `current`.
    """

    voltage: float
    current: float
    x: Floats
    y: Floats
    area: Floats
    emitter_voltage: Floats
    metal_voltage: Floats
    """NaN where there is no metal."""
    junction_voltage: Floats
    """Across the diodes, behind the base resistance; of a stack, summed over its junctions."""
    current_density: Floats
    """Through the top junction; positive where it generates."""
    dissipation: Floats
    """Joule heat in the emitter, the contact, the metal and the base."""
    suns: Floats
    """The light that arrives, before the metal shades it."""
    junction_voltages: Floats
    """Indexed [junction, y, x], the top one first."""
    photocurrent_densities: Floats
    """Likewise; before the metal shades the light."""


def make_maps(mesh: Mesh, network: Network, potentials: Floats, suns: Floats, photocurrents: list[Floats]) -> Maps:
    """`suns` and each junction's photocurrent are integrals over each corner of each element."""
    nodes, whole = network.nodes, mesh.grid.whole_map
    voltages = potentials - potentials[nodes.ground]

    def by_site(network_nodes: Indices, values: Floats) -> Floats:
        return sum_by_index(network_nodes % nodes.per_sheet, values, nodes.per_sheet)

    current, heat = np.zeros((2, nodes.per_sheet))
    junction_voltages = np.zeros((len(photocurrents), nodes.per_sheet))
    for resistors in network.resistors:
        if resistors.cause != "external":
            half = joule_heat(resistors, potentials) / 2
            heat += by_site(resistors.start, half) + by_site(resistors.end, half)
    for junctions in network.junctions:
        flow = junction_flow(junctions, potentials)
        if junctions.level == 0:
            current += by_site(junctions.front, flow.current)
        heat += by_site(junctions.front, flow.heat(junctions.law.series_resistance))
        junction_voltages[junctions.level] += by_site(junctions.front, flow.inner_voltage * junctions.area)

    area = mesh.sum_to_nodes(mesh.corner_areas)
    images = np.bincount(_all_sites(mesh), minlength=nodes.per_sheet)
    return Maps(
        voltage=float(voltages[nodes.terminal]),
        current=float(current.sum()),
        x=mesh.grid.whole_lines(0),
        y=mesh.grid.whole_lines(1),
        area=whole(area / images),
        emitter_voltage=whole(voltages[nodes.of(EMITTER)]),
        metal_voltage=whole(voltages[nodes.of(METAL)]),
        junction_voltage=whole(junction_voltages.sum(axis=0) / area),
        current_density=whole(current / area),
        dissipation=whole(heat / area),
        suns=whole(mesh.sum_to_nodes(suns) / area),
        junction_voltages=np.array([whole(voltage / area) for voltage in junction_voltages]),
        photocurrent_densities=np.array([whole(mesh.sum_to_nodes(light) / area) for light in photocurrents]),
    )


def _all_sites(mesh: Mesh) -> Indices:
    """The node behind each point of the whole map."""
    sites = mesh.grid.whole_map(np.arange(mesh.node_count, dtype=float))
    return sites[np.isfinite(sites)].astype(np.intp)
