"""Luminescence, beam-induced current and series-resistance images of a solved cell."""

from dataclasses import replace

import numpy as np

from gridsim.base.arrays import Floats, pick
from gridsim.base.constants import thermal_voltage
from gridsim.circuit.adjoint import Adjoint
from gridsim.circuit.coupling import with_coupled_light
from gridsim.circuit.flows import branch_flow, shaded_share
from gridsim.circuit.network import connect
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.mesh.facets import Facets
from gridsim.simulation.networks import Meshed, sum_by_site

LEAST_CURRENT = 0.02  # of the largest current density


def luminescence(meshed: Meshed, potentials: Floats) -> dict[str, Floats]:
    """Return each subcell's luminescence image, normalised to its brightest unshaded place.

    The emission per area is proportional to exp(qV / kT) - 1, where V [V] is the local junction voltage, inside any
    series resistance, and T [K] is the local temperature. There is no blur from carrier diffusion or optics.
    docs/reference/lab.md defines the arrays under "Virtual measurements".

    Args:
        meshed: The device on its linear mesh.
        potentials: The solved potential [V] of each node of the network.
    """
    circuit, shares = meshed.assembly()
    network = with_coupled_light(connect(circuit), potentials)
    facets = Facets.of(meshed.mesh)
    mesh, nodes, materials = meshed.mesh, network.nodes, meshed.device.materials
    thermal = thermal_voltage(materials.over(mesh.mean_by_node).temperature)
    emission = np.zeros((materials.subcell_count, facets.nodes.size))
    exponents = [
        branch_flow(group, potentials).inner_voltage / pick(thermal, nodes.sites(group.sheets[0], group.upper))
        for group in network.junctions
    ]
    for group, exponent, elements in zip(network.junctions, exponents, shares.junctions, strict=False):
        largest = max(
            e.max() for g, e in zip(network.junctions, exponents, strict=True) if g.position == group.position
        )
        emitted = group.area * (np.exp(exponent - largest) - np.exp(-largest))
        emission[group.position] += facets.density_within(elements, sum_by_site(network, group, emitted))
    brightest = emission[:, facets.of_slots[:, ~mesh.front.shaded].ravel()].max(axis=1, initial=1e-300)
    return _pixels(meshed) | {"image": np.array([facets.map(each) for each in emission / brightest[:, None]])}


def beam_induced_current(meshed: Meshed, solver: NetworkSolver, voltage: float) -> dict[str, Floats]:
    """Return each subcell's LBIC image, dI / dI_L(x, y), at the terminal `voltage` [V].

    This is the fraction of a weak beam's photocurrent I_L that reaches the terminal current I. One adjoint solve gives
    it everywhere, as the adjoint collection efficiency times 1 - r g. Here r is a junction's series resistance, and g
    is its differential conductance including r.
    """
    device, network = meshed.device, meshed.network()
    subcell_count, adjoint = device.materials.subcell_count, Adjoint.exactly_at(solver, voltage)
    # Under a uniform probe of 1 A/m2, each branch's photocurrent is the fraction of the light that reaches it.
    probed = replace(meshed, sampling=meshed.sampling.under_probe(subcell_count)).network()
    collected = np.zeros((subcell_count, meshed.mesh.node_count))
    for group, probe, share in zip(network.junctions, probed.junctions, adjoint.collected_light(network), strict=True):
        current = group.area * probe.photocurrent * share
        collected[group.position] += sum_by_site(network, group, current)
    is_open = (area := _open_area(meshed)) > 0
    return _as_images(meshed, np.where(is_open, collected / np.where(is_open, area, 1), 0), area)


def series_resistance_image(meshed: Meshed, potentials: Floats, voltage: float) -> tuple[dict[str, Floats], float]:
    """Return the image of the local series resistance [ohm m2], and its mean weighted by the square of the current.

    It is (Vj - V) / J, where Vj [V] is the local junction voltage, summed over the subcells, V is the terminal
    `voltage` and J [A/m2] is the current density of the unshaded top junction. It is NaN where J is next to zero.
    """
    network, mesh = with_coupled_light(meshed.network(), potentials), meshed.mesh
    areas, voltages, currents = np.zeros((3, meshed.device.materials.subcell_count, mesh.node_count))
    for group in network.junctions:
        flow, weight = branch_flow(group, potentials), group.area * (1 - shaded_share(group))
        for total, values in ((areas, 1.0), (voltages, flow.inner_voltage), (currents, flow.current_density)):
            total[group.position] += sum_by_site(network, group, weight * values)
    area, areas = areas.min(axis=0), np.maximum(areas, 1e-300)
    drop, density = (voltages / areas).sum(axis=0) - voltage, currents[0] / areas[0]
    is_seen = (area > 0) & (np.abs(density) > LEAST_CURRENT * np.abs(density).max())
    image = np.divide(drop, density, out=np.full_like(drop, np.nan), where=is_seen)
    return _as_images(meshed, image[None], area), float((area * density) @ drop / (area @ density**2))


def _open_area(meshed: Meshed) -> Floats:
    """Return the unshaded area [m2] of each control volume."""
    mesh = meshed.mesh
    lit = np.flatnonzero(~mesh.front.shaded)
    return mesh.sum_to_nodes(mesh.areas[:, lit], lit)


def _pixels(meshed: Meshed) -> dict[str, Floats]:
    projection, area = meshed.mesh.projection, meshed.mesh.node_areas
    return {
        "x": projection.lines.x,
        "y": projection.lines.y,
        "area": projection.whole_areas(area),
        "open": projection.whole_map(_open_area(meshed) / area, area),
    }


def _as_images(meshed: Meshed, values: Floats, weights: Floats) -> dict[str, Floats]:
    weights = weights + 1e-9 * meshed.mesh.node_areas
    return _pixels(meshed) | {"image": np.array([meshed.mesh.projection.whole_map(each, weights) for each in values])}
