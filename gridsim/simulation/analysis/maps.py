"""Maps of the cell at one terminal voltage."""

from dataclasses import dataclass, replace

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.cell.fields.profile import Profile
from gridsim.cell.fields.region import Inside
from gridsim.circuit.flows import branch_flow
from gridsim.circuit.network import Network
from gridsim.simulation.analysis.site_flows import resistor_heat_by_site, solder_current_by_site, sum_by_site
from gridsim.simulation.assembly.names import EMITTER, METAL, REAR
from gridsim.simulation.meshed import Meshed


@dataclass(frozen=True, eq=False, kw_only=True)
class Maps:
    """The whole cell at one terminal voltage, on the lines of a mesh, in SI units.

    Arrays are indexed [y, x], with NaN outside the cell. Voltages are against ground. Densities are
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
    temperature: Floats | None = None
    voids: Floats | None = None
    """The part of each box that lies over a void."""
    rear_voltage: Floats | None = None
    """Of the rear metal; NaN where there is none."""
    solder_current_density: Floats | None = None


def make_maps(meshed: Meshed, network: Network, potentials: Floats, temperature_field: Profile | None) -> Maps:
    device, mesh, nodes = meshed.device, meshed.mesh, network.nodes
    voltages, area = potentials - potentials[nodes.ground], mesh.node_areas

    def whole(values: Floats) -> Floats:
        return mesh.projection.whole_map(values, area)

    materials = replace(device.materials, temperature_field=temperature_field).over(mesh.mean_by_node)
    current, heat = np.zeros(mesh.node_count), resistor_heat_by_site(network, potentials)
    junction_voltages = np.zeros((materials.subcell_count, mesh.node_count))
    for group in network.branches:
        flow = branch_flow(group, potentials)
        if group.position == 0:
            current += sum_by_site(network, group, flow.current)
        if group.loss:
            heat -= sum_by_site(network, group, flow.current * flow.voltage)
        else:
            heat += sum_by_site(network, group, flow.heat(group.law.series_resistance))
            junction_voltages[group.position] += sum_by_site(network, group, flow.inner_voltage * group.area)

    suns, *photocurrents = (mesh.sum_to_nodes(channel) / area for channel in meshed.light)
    voids, has_rear = device.voids.shown, REAR in nodes.sheets
    return Maps(
        voltage=float(voltages[nodes.terminal]),
        current=float(current.sum()),
        x=mesh.projection.whole_lines(0),
        y=mesh.projection.whole_lines(1),
        area=mesh.projection.whole_areas(area),
        emitter_voltage=whole(voltages[nodes.of(EMITTER)]),
        metal_voltage=whole(voltages[nodes.of(METAL)]),
        junction_voltage=whole(junction_voltages.sum(axis=0) / area),
        current_density=whole(current / area),
        dissipation=whole(heat / area),
        suns=whole(suns),
        junction_voltages=np.array([whole(voltage / area) for voltage in junction_voltages]),
        photocurrent_densities=np.array(
            [whole(j * materials.photocurrent_factor(i)) for i, j in enumerate(photocurrents)]
        ),
        temperature=whole(materials.temperature) if isinstance(materials.temperature, np.ndarray) else None,
        voids=whole(mesh.mean_by_node(Inside(voids.union))) if voids else None,
        rear_voltage=whole(voltages[nodes.of(REAR)]) if has_rear else None,
        solder_current_density=whole(solder_current_by_site(network, potentials) / area) if has_rear else None,
    )
