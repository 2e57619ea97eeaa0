"""The maps of a cell that was solved on two scales. Each density is scaled to the network's own total."""

from collections import defaultdict

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.circuit.adjoint import Adjoint
from gridsim.circuit.flows import branch_flow, joule_heat
from gridsim.circuit.network import Resistors
from gridsim.simulation.assembly.site_flows import solder_current_by_site
from gridsim.simulation.assembly.tiles.sampling import sampler
from gridsim.simulation.names import BASE, EMITTER, REAR
from gridsim.simulation.results.dark_currents import parasitic_key
from gridsim.simulation.results.maps import Flows, Maps
from gridsim.simulation.results.pixels import JunctionState, Pixels, adding_up_to

# Half the width of a contact over its transfer length.
_DEPTHS = np.geomspace(1e-3, 50, 60)


def tile_maps(pixels: Pixels, potentials: Floats) -> Maps:
    device, network = pixels.tiled.device, pixels.network
    design, sheets = device.design, pixels.parts.sheets
    voltages = potentials - potentials[network.nodes.ground]
    states = pixels.junctions(potentials)
    totals = Flows.of(design, network, potentials, lambda _, amounts: amounts.sum(keepdims=True))
    flows = _flows(pixels, states, potentials)
    current = adding_up_to(totals.light[0], flows.light) - adding_up_to(totals.dark_current[0], flows.dark_current)
    dark = {key: adding_up_to(float(own.sum()), flows.dark_currents[key]) for key, own in totals.dark_currents.items()}

    inner = np.zeros((len(design.subcells), pixels.areas.size))
    for state in states:
        inner[state.junction.bundle.subcell] += pixels.total(state.inner_voltage, state.samples)
    gradients = {name: pixels.gradient(name, potentials) for name, each in sheets.items() if each.is_resistive}
    heat = adding_up_to(totals.heat[0], flows.heat)
    for group in network.resistors:
        heat += _of_resistors(pixels, group, joule_heat(group, potentials), gradients, gradients)

    def sheet_current(name: str) -> Floats | None:
        if name not in gradients:
            return None
        components = [pixels.map(-each / pixels.sheet_resistance(name)) for each in gradients[name]]
        return np.array(components[::-1] if pixels.is_transposed else components)

    def sheet_voltage(name: str) -> Floats | None:
        if name in sheets:
            return pixels.map(pixels.potential(name, voltages))
        return pixels.metal_potential(BASE, voltages) if name in pixels.parts.metals else None

    lateral = [sheet_current(junction.upper.sheet) for junction in device.stack.junctions[1:]]
    known = next((each for each in lateral if each is not None), None)
    loads = [
        flows.junction_currents[above] / peak
        for above, peak in pixels.tiled.device.materials.models.tunnel_peaks.items()
    ]
    light, temperature = _light(pixels)
    return Maps(
        voltage=float(voltages[network.nodes.terminal]),
        current=float(current.sum()),
        **pixels.axes,
        area=np.nan_to_num(pixels.map(pixels.areas)),
        emitter_voltage=pixels.map(pixels.potential(EMITTER, voltages)),
        metal_voltage=pixels.metal_potential(EMITTER, voltages),
        junction_voltage=pixels.density(inner.sum(axis=0)),
        current_density=pixels.density(current),
        dissipation=pixels.density(adding_up_to(float(heat.sum()), heat.clip(0))),
        suns=pixels.density(pixels.total(pixels.tiled.channels[0])),
        junction_voltages=np.array([pixels.density(each) for each in inner]),
        photocurrent_densities=np.array([pixels.density(each) for each in light]),
        temperature=temperature,
        rear_voltage=sheet_voltage(REAR),
        solder_current_density=_solder_current(pixels, potentials),
        base_voltage=sheet_voltage(BASE),
        rear_suns=pixels.density(pixels.total(pixels.tiled.channels[-1])) if device.light.has_rear else None,
        tunnel_load=pixels.density(np.max(loads, axis=0)) if loads else None,
        dark_current_densities=np.array([pixels.density(each) for each in dark.values()]),
        dark_current_keys=tuple(dark),
        emitter_current=sheet_current(EMITTER),
        lateral_currents=None if known is None else np.array([known * np.nan if k is None else k for k in lateral]),
        base_current=sheet_current(BASE),
        rear_current=sheet_current(REAR),
    )


def _flows(pixels: Pixels, states: list[JunctionState], potentials: Floats) -> Flows:
    design, size = pixels.tiled.device.design, pixels.areas.size
    light, dark, heat = np.zeros((3, size))
    currents = np.zeros((len(design.subcells), size))
    by_key: dict[str, Floats] = defaultdict(lambda: np.zeros(size))
    for state in states:
        subcell, samples = state.junction.bundle.subcell, state.samples
        currents[subcell] += pixels.total(state.current, samples)
        heat += pixels.total(state.series_resistance * state.current**2, samples)
        if subcell == 0:
            light += pixels.total(state.photocurrent, samples)
        for key, current in zip(state.law.keys, state.law.path_currents(state.inner_voltage), strict=False):
            by_key[key] += pixels.total(current, samples)
    dark = light - currents[0]
    for number, group in enumerate(pixels.network.parasitics):
        flow = branch_flow(group, potentials)
        drawn = pixels.of_parasitics(number, -flow.current)
        by_key[parasitic_key(design, group)] += drawn
        dark += drawn * (group.position == 0)
        heat += pixels.of_parasitics(number, -flow.current * flow.voltage)
    return Flows(light, dark, heat, currents, by_key)


def _of_resistors(
    pixels: Pixels, group: Resistors, amounts: Floats, gradients: dict[str, Floats], others: dict[str, Floats]
) -> Floats:
    """Place an amount of each resistor. Within a sheet, it follows the product of two gradients."""
    name = group.sheets[0]
    if name in gradients and group.loss == pixels.parts.sheets[name].sheet.loss:
        density = np.nan_to_num((gradients[name] * others[name]).sum(axis=0)) / pixels.sheet_resistance(name).clip(
            1e-30
        )
        return adding_up_to(float(amounts.sum()), np.abs(density) * pixels.areas * np.sign(amounts.sum()))
    return pixels.between_ends(group, amounts)


def _light(pixels: Pixels) -> tuple[Floats, Floats | None]:
    """Return each subcell's photocurrent [A] before shading, and the map of the temperature if it varies."""
    photocurrents = np.zeros((pixels.tiled.device.materials.subcell_count, pixels.areas.size))
    for junction in pixels.parts.junctions:
        unshaded = junction.photocurrent(junction.materials, is_shaded=False)
        photocurrents[junction.bundle.subcell] += pixels.total(unshaded, junction.bundle.samples)
    temperature = pixels.parts.junctions[0].given.over(sampler(lambda: pixels.sampling.spots)).temperature
    return photocurrents, pixels.density(pixels.total(temperature)) if np.ndim(temperature) else None


def _solder_current(pixels: Pixels, potentials: Floats) -> Floats | None:
    if REAR not in pixels.network.nodes.sheets:
        return None
    currents = solder_current_by_site(pixels.network, potentials)
    if metal := pixels.parts.metals.get(REAR):
        points = metal.tiles.points[metal.tiles.pad_sites].T
        return pixels.density(pixels.spread(np.vstack([points, points]), currents[metal.tiles.pad_sites]))
    sites = pixels.sampling.sides[0].sites
    areas = np.bincount(sites, pixels.sampling.spots.areas)
    return pixels.density(pixels.total(currents[sites] / areas[sites]))


def tile_gain_maps(pixels: Pixels, adjoint: Adjoint) -> tuple[Floats, Floats]:
    """Return the maps `metal_gain` and `emitter_cost` of `Sensitivities`."""
    emitter, network = pixels.parts.sheets[EMITTER], pixels.network
    pair = [{EMITTER: pixels.gradient(EMITTER, each)} for each in (adjoint.potentials, adjoint.response)]

    def cost(*losses: str) -> Floats:
        groups = (group for group in network.resistors if group.loss in losses)
        watts = ((group, adjoint.voltage * group.conductance * adjoint.by_conductance(group)) for group in groups)
        return sum((_of_resistors(pixels, *each, *pair) for each in watts), 0 * pixels.areas)

    # Widening a line that is already much wider than the transfer length does not improve its contact.
    share = float(np.median(emitter.section.active_share[emitter.is_drained]))
    of_contact = np.interp(-share, -np.tanh(_DEPTHS) / _DEPTHS, 2 * _DEPTHS / np.sinh(2 * _DEPTHS))
    design = pixels.tiled.device.design
    of_contact *= design.contact_follows_finger
    photocurrents = _light(pixels)[0] * (design.back_contact is None)
    light = photocurrents[photocurrents.sum(axis=1).argmin()] / pixels.areas.clip(1e-300)
    collection = 1 + pixels.metal_potential(EMITTER, adjoint.response)
    gain = pixels.density(cost("fingers", "busbars") + of_contact * cost("contact"), pixels.metal(0))
    return gain - adjoint.voltage * pixels.map(light) * collection, pixels.density(cost("emitter"))
