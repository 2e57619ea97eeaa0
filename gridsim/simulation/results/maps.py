"""Maps of the cell at one terminal voltage."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from gridsim.base.arrays import Floats, Indices, Mask
from gridsim.cell.fields.profile import Profile
from gridsim.circuit.coupling import with_coupled_light
from gridsim.circuit.flows import branch_flow, joule_heat
from gridsim.circuit.laws.junction import TUNNEL
from gridsim.circuit.network import Network, connect
from gridsim.circuit.tunnels import in_state
from gridsim.design.design import Design
from gridsim.mesh.facets import Facets
from gridsim.simulation.assembly.compiler import ElementShares
from gridsim.simulation.assembly.meshed import Meshed
from gridsim.simulation.assembly.site_flows import (
    resistor_heat_by_site,
    share_by_site,
    solder_current_by_site,
    sum_by_site,
)
from gridsim.simulation.assembly.solder import soldered_elements
from gridsim.simulation.device.stack import Solder
from gridsim.simulation.names import BASE, EMITTER, METAL, REAR
from gridsim.simulation.results.dark_currents import Gather, dark_currents
from gridsim.simulation.results.sheet_currents import SheetCurrent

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
        dissipation: The Joule heat in the cell [W/m2], and in a module that of junctions in reverse bias.
        suns: The concentration of the light on both faces, before the metal shades it.
        junction_voltages: The voltage across each subcell's diodes [V], indexed [subcell, y, x] from the top.
        photocurrent_densities: Each subcell's photocurrent density [A/m2] before shading, indexed in the same way.
        temperature: The temperature [K], with a mount or a temperature map.
        voids: The fraction of each control volume that lies over a void.
        rear_voltage: With a `rear` section, the voltage of its metal [V], or NaN where there is none.
        solder_current_density: The current density from the solder into the rear metal [A/m2].
        base_voltage: The voltage [V] of the sheet that carries the current to a rear pattern.
        rear_suns: The part of `suns` that falls on the rear.
        tunnel_load: The current density over the peak one, in the tunnel junction where that ratio is largest.
        tunnel_voltage: The largest voltage [V] across a tunnel junction that has a valley, or is held at its peak.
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
    tunnel_voltage: Floats | None = None
    dark_current_densities: Floats | None = None
    dark_current_keys: tuple[str, ...] | None = None
    emitter_current: Floats | None = None
    lateral_currents: Floats | None = None
    base_current: Floats | None = None
    rear_current: Floats | None = None


@dataclass(frozen=True)
class Flows:
    """What flows through the branches of a network, as far as it has been gathered."""

    light: Floats
    """The photocurrent of the top junction."""
    dark_current: Floats
    """The part of that which it does not deliver."""
    heat: Floats
    junction_currents: Floats
    dark_currents: dict[str, Floats]

    @classmethod
    def of(cls, design: Design, network: Network, potentials: Floats, gather: Gather) -> "Flows":
        network = with_coupled_light(network, potentials)
        nothing = gather(0, 0 * network.branches[0].area)
        light, dark, heat = np.zeros((3, nothing.size))
        currents = np.zeros((len(design.subcells), nothing.size))
        for number, group in enumerate(network.branches):
            flow = branch_flow(group, potentials)
            if group.position == 0 and group.loss != "scribe_leaks":
                light += gather(number, group.photocurrent * group.area)
                dark += gather(number, group.photocurrent * group.area - flow.current)
            if group.loss:
                heat -= gather(number, flow.current * flow.voltage)
            else:
                heat += gather(number, flow.heat(flow.series_resistance))
                if group.cells is not None:  # A stripe that is driven into reverse bias heats up.
                    heat += gather(number, np.maximum(-flow.inner_voltage, 0) * flow.current.clip(0))
                currents[group.position] += gather(number, flow.current)
        return cls(light, dark, heat, currents, dark_currents(design, network, potentials, gather))


@dataclass(frozen=True)
class _Densities:
    """The linear network at the potentials of the solved one, whose amounts become densities on the facets."""

    facets: Facets
    network: Network
    shares: ElementShares
    potentials: Floats

    def of_branches(self, number: int, amounts: Floats) -> Floats:
        at_nodes = sum_by_site(self.network, self.network.branches[number], amounts)
        if number >= len(self.shares.junctions):
            return self.facets.density_of_points(at_nodes)
        return self._within(self.shares.junctions[number], at_nodes)

    def _within(self, elements: Indices | Mask, amounts: Floats) -> Floats:
        return self.facets.adding_up_to(float(amounts.sum()), self.facets.density_within(elements, amounts))

    def junction_voltages(self) -> Floats:
        """Return each subcell's inner voltage [V], which is NaN in a module's scribes and gaps."""
        network = with_coupled_light(self.network, self.potentials)
        voltages, shares = np.zeros((2, network.topology.series_count, self.facets.nodes.size))
        for group, elements in zip(network.junctions, self.shares.junctions, strict=False):
            inner = branch_flow(group, self.potentials).inner_voltage
            for total, amounts in ((voltages, inner * group.area), (shares, group.area)):
                total[group.position] += self.facets.density_within(elements, sum_by_site(network, group, amounts))
        return voltages / np.where(shares > 0, shares, np.nan)

    def tunnel_drop(self, above: int) -> Floats:
        """Return the voltage [V] across the tunnel junction below a subcell."""
        total = np.zeros(self.facets.nodes.size)
        for number, group in enumerate(with_coupled_light(self.network, self.potentials).junctions):
            if group.position == above:
                flow = branch_flow(group, self.potentials)
                total += self.of_branches(number, flow.series[TUNNEL] * flow.current)
        return total

    def sheet_current(self, sheet: str, loss: str) -> SheetCurrent | None:
        parts = [part for part in self.shares.parts if (part.sheet, part.loss) == (sheet, loss)]
        if not any(np.isfinite(part.conductances).all(axis=0).any() for part in parts):
            return None
        return SheetCurrent.of(self.facets, parts, self.potentials[self.network.nodes.of(sheet)])

    def resistor_heat(self, currents: Mapping[tuple[str, str], SheetCurrent]) -> Floats:
        """Return the Joule heat of all resistors. That of the sheets among `currents` follows from their gradients."""
        elements = {(part.sheet, part.sheet, part.loss): part.elements for part in self.shares.parts}
        for meshed in self.shares.grids:
            elements[meshed.grid.sheet, meshed.grid.metal, meshed.grid.contact.loss] = meshed.face.covered
        heat = sum((each.heat for each in currents.values()), np.zeros(self.facets.nodes.size))
        for group in self.network.resistors:
            if (group.sheets[0], group.loss) not in currents:
                at_nodes = share_by_site(self.network, group, joule_heat(group, self.potentials))
                own = elements.get((*group.sheets, group.loss))
                heat += self.facets.density_of_points(at_nodes) if own is None else self._within(own, at_nodes)
        return heat


def terminal_current(network: Network, potentials: Floats) -> float:
    groups = with_coupled_light(network, potentials).branches
    return sum(float(branch_flow(group, potentials).current @ network.dv_dterminal(group)) for group in groups)


def make_maps(meshed: Meshed, solved: Network, potentials: Floats, temperature_field: Profile | None) -> Maps:
    """Return the maps of a network that has been solved on `meshed`.

    The densities are taken from the linear network on the same nodes, and scaled to the solved network's totals. If
    the `potentials` include those of the tunnel junctions' own nodes, they must be the linear network's.
    """
    meshed = meshed.linear
    device, mesh, nodes = meshed.device, meshed.mesh, solved.nodes
    design, stack = device.design, device.stack
    facets = Facets.of(mesh)
    projection, whole = facets.projection, facets.map
    circuit, shares = meshed.assembly(temperature_field)
    network = connect(circuit)
    if potentials.size > nodes.count:
        solved = network = in_state(network, potentials)
        potentials = potentials[: nodes.count]
    densities = _Densities(facets, network, shares, potentials)
    voltages = potentials - potentials[nodes.ground]

    flows = Flows.of(design, network, potentials, densities.of_branches)
    totals = Flows.of(design, solved, potentials, lambda _, amounts: amounts.sum(keepdims=True))
    current = facets.adding_up_to(totals.light[0], flows.light)
    current -= facets.adding_up_to(totals.dark_current[0], flows.dark_current)
    dark = {
        key: facets.adding_up_to(float(np.sum(totals.dark_currents.get(key, 0))), own)
        for key, own in flows.dark_currents.items()
    }
    junction_voltages = densities.junction_voltages()

    sheets = [(sheet.name, sheet.loss) for sheet in stack.sheets if sheet.loss]
    currents = {sheet: own for sheet in sheets if (own := densities.sheet_current(*sheet))}
    current_maps = {name: _current_map(facets, own, name) for (name, _), own in currents.items()}
    lateral = [current_maps.get(junction.upper.sheet) for junction in stack.junctions[1:]]
    known = next((each for each in lateral if each is not None), None)
    # The negative resistors of an obtuse triangle may outweigh the others at one of its nodes.
    heat = np.maximum(flows.heat + densities.resistor_heat(currents), 0)
    heat = facets.adding_up_to(totals.heat[0] + resistor_heat_by_site(solved, potentials).sum(), heat)

    def sheet_voltage(name: str) -> Floats | None:
        if (sheet := stack.by_name.get(name)) is None:
            return None
        own = voltages[nodes.of(name)]
        return whole(own[facets.nodes]) if sheet.loss else mesh.map_within(np.flatnonzero(sheet.extent(mesh)), own)

    solder_current = None
    if any(isinstance(wiring, Solder) for wiring in stack.wiring):
        soldered = soldered_elements(mesh, device.voids.solder, device.follows_voids)
        solder_current = facets.density_within(soldered, solder_current_by_site(network, potentials))
        solder_current = facets.adding_up_to(float(solder_current_by_site(solved, potentials).sum()), solder_current)

    def of_slots(amounts: Floats) -> Floats:
        return facets.adding_up_to(float(amounts.sum()), facets.density_by_slot(amounts))

    materials = replace(device.materials, temperature_field=temperature_field)
    materials = materials.over(lambda profile: facets.density_by_slot(mesh.values(profile) * mesh.areas))
    light = [of_slots(channel) for channel in meshed.light]
    photocurrents = [
        sum(
            light[row] * materials.photocurrent_factor(subcell, bool(face), light[0])
            for face, row in enumerate(device.light.channels_of(subcell))
        )
        for subcell in range(len(stack.junctions))
    ]
    voids = device.voids.shown
    loads = [flows.junction_currents[above] / peak for above, peak in device.materials.models.tunnel_peaks.items()]
    drops = [densities.tunnel_drop(above) for above, curve in enumerate(device.materials.models.tunnels) if curve]
    return Maps(
        voltage=float(voltages[nodes.terminal]),
        current=terminal_current(solved, potentials) if design.interconnect else float(current @ facets.areas),
        x=projection.lines.x,
        y=projection.lines.y,
        area=projection.whole_areas(facets.areas),
        emitter_voltage=_emitter_map(facets, voltages[nodes.of(EMITTER)]),
        metal_voltage=voltages[nodes.terminal] + mesh.map_within(mesh.front.covered, potentials[nodes.of(METAL)]),
        junction_voltage=whole(junction_voltages.sum(axis=0)),
        current_density=whole(current),
        dissipation=whole(heat),
        suns=whole(light[0]),
        junction_voltages=np.array([whole(voltage) for voltage in junction_voltages]),
        photocurrent_densities=np.array([whole(np.asarray(density)) for density in photocurrents]),
        temperature=whole(materials.temperature) if isinstance(materials.temperature, np.ndarray) else None,
        voids=whole(facets.density_by_slot(mesh.areas * mesh.fractions_in(voids.union))) if voids else None,
        rear_voltage=sheet_voltage(REAR),
        solder_current_density=None if solder_current is None else whole(solder_current),
        base_voltage=sheet_voltage(BASE),
        rear_suns=whole(light[-1]) if device.light.has_rear else None,
        tunnel_load=whole(np.max(loads, axis=0)) if loads else None,
        tunnel_voltage=whole(np.max(drops, axis=0)) if drops else None,
        dark_current_densities=np.array([whole(own) for own in dark.values()]),
        dark_current_keys=tuple(dark),
        emitter_current=current_maps.get(EMITTER),
        lateral_currents=None if known is None else np.array([known * np.nan if k is None else k for k in lateral]),
        base_current=current_maps.get(BASE),
        rear_current=current_maps.get(REAR),
    )


def _emitter_map(facets: Facets, potentials: Floats) -> Floats:
    """Return the map of the emitter's potential, which is quadratic in each element that has no contact.

    Under a contact it may settle within a small part of an element, where a parabola would overshoot.
    """
    mesh = facets.mesh
    # Only lines on the metal's edges can show the cusp at each finger. Others need means, to avoid moire.
    if not facets.projection.lines.follow_metal:
        return facets.map(potentials[facets.nodes])
    bulges = np.where(mesh.front.is_contact[mesh.elements.parts()[0]], 0, mesh.bulges(potentials))
    return facets.projection.whole_potential(potentials[facets.nodes], facets.areas, bulges)


def _current_map(facets: Facets, sheet: SheetCurrent, name: str) -> Floats:
    """The emitter's current is taken where its potential is, at the crossings if the lines follow the metal."""
    projection = facets.projection
    if name == EMITTER and projection.lines.follow_metal:
        return projection.vectors_at_crossings(sheet.current, sheet.is_present)
    return projection.whole_vector_map(sheet.current, facets.areas * sheet.is_present)
