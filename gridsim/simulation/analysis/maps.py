"""Maps of the cell at one terminal voltage."""

from dataclasses import dataclass, replace

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.cell.fields.profile import Profile
from gridsim.circuit.coupling import with_coupled_light
from gridsim.circuit.flows import branch_flow
from gridsim.circuit.network import Network, connect
from gridsim.mesh.regions import ACTIVE
from gridsim.simulation.analysis.dark_currents import dark_currents
from gridsim.simulation.analysis.law_limits import tunnel_peaks
from gridsim.simulation.analysis.sheet_currents import sheet_current_map
from gridsim.simulation.analysis.site_flows import resistor_heat_by_site, solder_current_by_site, sum_by_site
from gridsim.simulation.assembly.names import BASE, EMITTER, METAL, REAR, sheet_above
from gridsim.simulation.meshed import Meshed

LEADING_AXES = {
    **dict.fromkeys(("junction_voltages", "photocurrent_densities", "dark_current_densities"), (None,)),
    **dict.fromkeys(("emitter_current", "base_current", "rear_current"), (2,)),
    "lateral_currents": (None, 2),
}
"""The lengths of the axes that some maps have before y and x. None stands for any length."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Maps:
    """Maps of the whole cell at one terminal voltage, as `Result.maps` returns them.

    The arrays are indexed [y, x], and hold NaN outside the cell. The sheets' voltages are relative to ground. Each
    density is a mean over a control volume, so its product with `area` adds up to the cell's total. A map that does
    not apply is None.

    Attributes:
        voltage: The terminal voltage [V].
        current: The terminal current [A].
        x: The positions of the columns [m].
        y: The positions of the rows [m].
        area: The area of each control volume [m2].
        emitter_voltage: The voltage of the emitter [V].
        metal_voltage: The voltage of the front metal [V], or NaN where there is none.
        junction_voltage: The voltage across the diodes [V], behind the base resistance and summed over the subcells.
        current_density: The current density through the top junction [A/m2], which is positive where it generates.
        dissipation: The Joule heat in the emitter, the contact, the metal and the base [W/m2].
        suns: The concentration of the light on both faces, before the metal shades it.
        junction_voltages: The voltage across each subcell's diodes [V], indexed [subcell, y, x] from the top.
        photocurrent_densities: Each subcell's photocurrent density [A/m2] before shading, indexed in the same way.
        temperature: The temperature [K], with a mount or a temperature map.
        voids: The fraction of each control volume that lies over a void.
        rear_voltage: The voltage of the rear metal [V], or NaN where there is none.
        solder_current_density: The current density from the solder into the rear metal [A/m2].
        base_voltage: The voltage [V] of the sheet that carries the current to a rear pattern.
        rear_suns: The part of `suns` that falls on the rear.
        tunnel_load: The current density over the peak one, in the tunnel junction where that ratio is largest.
        dark_current_densities: The forward current density [A/m2] of each diode, shunt and other path across a
            junction, indexed [path, y, x].
        dark_current_keys: The design's key for each of those paths, such as "junction.diodes.0".
        emitter_current: The sheet current [A/m] in the emitter between the contacts, indexed [component, y, x] with
            the component along x first.
        lateral_currents: The same in each sheet between two subcells, indexed [sheet, component, y, x] from the top.
        base_current: The same in the sheet that carries the current to a rear pattern.
        rear_current: The same in rear metal that covers the whole cell.

    Example:
        >>> import numpy as np
        >>> maps = gridsim.simulate(gridsim.load("cell.yaml")).maps()
        >>> maps.emitter_voltage.shape == (maps.y.size, maps.x.size)
        True
        >>> round(float(np.nansum(maps.current_density * maps.area)) / maps.current, 6)
        1.0
    """

    voltage: float
    current: float
    x: Floats
    y: Floats
    area: Floats
    emitter_voltage: Floats
    metal_voltage: Floats
    junction_voltage: Floats
    current_density: Floats
    dissipation: Floats
    suns: Floats
    junction_voltages: Floats
    photocurrent_densities: Floats
    temperature: Floats | None = None
    voids: Floats | None = None
    rear_voltage: Floats | None = None
    solder_current_density: Floats | None = None
    base_voltage: Floats | None = None
    rear_suns: Floats | None = None
    tunnel_load: Floats | None = None
    dark_current_densities: Floats | None = None
    dark_current_keys: tuple[str, ...] | None = None
    emitter_current: Floats | None = None
    lateral_currents: Floats | None = None
    base_current: Floats | None = None
    rear_current: Floats | None = None


@dataclass(frozen=True)
class _Flows:
    """Sums over the control volume of each node."""

    current: Floats
    """The current [A] through the top junction."""
    dark_current: Floats
    heat: Floats
    junction_voltages: Floats
    """Each subcell's junction voltage times its area [V m2]."""
    junction_currents: Floats

    @classmethod
    def of(cls, network: Network, potentials: Floats, subcell_count: int) -> "_Flows":
        heat = resistor_heat_by_site(network, potentials)
        (current, light), voltages = np.zeros((2, heat.size)), np.zeros((subcell_count, heat.size))
        currents = np.zeros_like(voltages)
        for group in with_coupled_light(network, potentials).branches:
            flow = branch_flow(group, potentials)
            if group.position == 0 and group.loss != "scribe_leaks":
                current += sum_by_site(network, group, flow.current)
                light += sum_by_site(network, group, group.photocurrent * group.area)
            if group.loss:
                heat -= sum_by_site(network, group, flow.current * flow.voltage)
            else:
                heat += sum_by_site(network, group, flow.heat(flow.series_resistance))
                if group.cells is not None:  # A stripe that is driven into reverse bias heats up.
                    heat += sum_by_site(network, group, np.maximum(-flow.inner_voltage, 0) * flow.current.clip(0))
                voltages[group.position] += sum_by_site(network, group, flow.inner_voltage * group.area)
                currents[group.position] += sum_by_site(network, group, flow.current)
        return cls(current, light - current, heat, voltages, currents)


def terminal_current(network: Network, potentials: Floats) -> float:
    groups = with_coupled_light(network, potentials).branches
    return sum(float(branch_flow(group, potentials).current @ network.dv_dterminal(group)) for group in groups)


def _adding_up_to(total: float, amounts: Floats, weights: Floats) -> Floats:
    return np.asarray(amounts + np.abs(weights) * ((total - amounts.sum()) / (np.abs(weights).sum() or 1)))


def make_maps(meshed: Meshed, solved: Network, potentials: Floats, temperature_field: Profile | None) -> Maps:
    """Return the maps of a network that has been solved on `meshed`.

    The densities are taken from the linear network on the same nodes, and scaled to the solved network's totals.
    """
    meshed, subcell_count = meshed.linear, meshed.device.materials.subcell_count
    device, mesh, nodes = meshed.device, meshed.mesh, solved.nodes
    circuit, shares = meshed.assembly(temperature_field)
    network = connect(circuit)
    voltages, area = potentials - potentials[nodes.ground], mesh.node_areas

    def whole(values: Floats) -> Floats:
        return mesh.projection.whole_map(values, area)

    def current_in(sheet: str, loss: str) -> Floats | None:
        parts = [part for part in shares.parts if (part.sheet, part.loss) == (sheet, loss)]
        return sheet_current_map(mesh, parts, potentials[nodes.of(sheet)]) if parts else None

    materials = replace(device.materials, temperature_field=temperature_field).over(mesh.mean_by_node)
    flows, totals = (_Flows.of(each, potentials, subcell_count) for each in (network, solved))
    current = _adding_up_to(float(totals.current.sum()), flows.current, flows.dark_current)
    # The negative resistors of an obtuse triangle may outweigh the others at one of its nodes.
    heat, junction_voltages = np.maximum(flows.heat, 0), flows.junction_voltages
    heat = _adding_up_to(float(totals.heat.sum()), heat, heat)
    solder_current = rear_voltage = None
    if (rear := device.design.rear) is not None:
        rear_metal = mesh.rear.covered if mesh.rear and not rear.covers_cell else None
        on_rear = voltages[nodes.of(REAR)]
        rear_voltage = whole(on_rear) if rear_metal is None else mesh.map_within(rear_metal, on_rear)
    if rear is not None and not device.layout.scribes:
        solder_current = solder_current_by_site(network, potentials)
        solder_current = _adding_up_to(float(solder_current_by_site(solved, potentials).sum()), *[solder_current] * 2)

    if device.layout.scribes:
        active = np.flatnonzero(mesh.scribes == ACTIVE)
        share = mesh.sum_to_nodes(mesh.areas[:, active], active) / area
        junction_voltages = np.divide(
            junction_voltages, share, out=np.full_like(junction_voltages, np.nan), where=share > 0
        )
    light = np.array([mesh.sum_to_nodes(channel) / area for channel in meshed.light])
    photocurrents = [
        sum(
            light[row] * materials.photocurrent_factor(subcell, bool(face), light[0])
            for face, row in enumerate(device.light.channels_of(subcell))
        )
        for subcell in range(subcell_count)
    ]
    voids = device.voids.shown
    loads = [flows.junction_currents[above] / (peak * area) for above, peak in tunnel_peaks(device.design).items()]
    dark, dark_totals = (
        dark_currents(device.design, with_coupled_light(each, potentials), potentials) for each in (network, solved)
    )
    dark = {key: _adding_up_to(float(np.sum(dark_totals.get(key, 0))), own, own) for key, own in dark.items()}
    lateral = [current_in(sheet_above(subcell), "lateral") for subcell in range(1, subcell_count)]
    known = next((each for each in lateral if each is not None), None)
    return Maps(
        voltage=float(voltages[nodes.terminal]),
        current=terminal_current(solved, potentials) if device.layout.scribes else float(current.sum()),
        x=mesh.projection.lines.x,
        y=mesh.projection.lines.y,
        area=mesh.projection.whole_areas(area),
        emitter_voltage=mesh.emitter_map(voltages[nodes.of(EMITTER)]),
        metal_voltage=voltages[nodes.terminal] + mesh.map_within(mesh.front.covered, potentials[nodes.of(METAL)]),
        junction_voltage=whole(junction_voltages.sum(axis=0) / area),
        current_density=whole(current / area),
        dissipation=whole(heat / area),
        suns=whole(light[0]),
        junction_voltages=np.array([whole(voltage / area) for voltage in junction_voltages]),
        photocurrent_densities=np.array([whole(np.asarray(density)) for density in photocurrents]),
        temperature=whole(materials.temperature) if isinstance(materials.temperature, np.ndarray) else None,
        voids=whole(mesh.sum_to_nodes(mesh.areas * mesh.fractions_in(voids.union)) / area) if voids else None,
        rear_voltage=rear_voltage,
        solder_current_density=None if solder_current is None else whole(solder_current / area),
        base_voltage=whole(voltages[nodes.of(BASE)]) if BASE in nodes.sheets else None,
        rear_suns=whole(light[-1]) if device.light.has_rear else None,
        tunnel_load=whole(np.max(loads, axis=0)) if loads else None,
        dark_current_densities=np.array([whole(own / area) for own in dark.values()]),
        dark_current_keys=tuple(dark),
        emitter_current=current_in(EMITTER, "emitter"),
        lateral_currents=None if known is None else np.array([known * np.nan if k is None else k for k in lateral]),
        base_current=current_in(BASE, "rear_sheet"),
        rear_current=current_in(REAR, "rear_metal"),
    )
