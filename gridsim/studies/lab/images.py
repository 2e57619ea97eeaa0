"""What a camera and a scanning beam see of a solved cell."""

from dataclasses import replace

import numpy as np

from gridsim.base.arrays import Floats, pick
from gridsim.cell.materials import thermal_voltage
from gridsim.circuit.adjoint import Adjoint
from gridsim.circuit.flows import branch_flow
from gridsim.circuit.network import Network
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.simulation.analysis.site_flows import sum_by_site
from gridsim.simulation.meshed import Meshed


def luminescence(meshed: Meshed, network: Network, potentials: Floats) -> dict[str, Floats]:
    """Each junction emits as exp(qV/kT) - 1 of its local voltage; over its brightest open place."""
    mesh, nodes, materials = meshed.mesh, network.nodes, meshed.device.materials
    thermal = thermal_voltage(materials.over(mesh.mean_by_node).temperature)
    emission = np.zeros((materials.subcell_count, meshed.mesh.node_count))
    exponents = [
        branch_flow(group, potentials).inner_voltage / pick(thermal, nodes.sites(group.sheets[0], group.upper))
        for group in network.junctions
    ]
    for group, exponent in zip(network.junctions, exponents, strict=True):
        top = max(e.max() for g, e in zip(network.junctions, exponents, strict=True) if g.position == group.position)
        emitted = group.area * (np.exp(exponent - top) - np.exp(-top))
        emission[group.position] += sum_by_site(network, group, emitted)
    emission /= mesh.node_areas
    brightest = emission[:, _open_area(meshed) > 0].max(axis=1, initial=1e-300)
    return _on_lines(meshed, emission / brightest[:, None])


def beam_induced_current(meshed: Meshed, solver: NetworkSolver, voltage: float) -> dict[str, Floats]:
    """The part of a weak beam's photocurrent that reaches the terminal, for all places from one adjoint solve."""
    device, network = meshed.device, solver.equations.network
    levels, adjoint = device.materials.subcell_count, Adjoint.at(solver, voltage)
    # Under a beam of one ampere for each m2 everywhere, the branches show where light gets in, and how well.
    probed = replace(meshed, sampling=meshed.sampling.under_probe()).network()
    collected = np.zeros((levels, meshed.mesh.node_count))
    for group, probe in zip(network.junctions, probed.junctions, strict=True):
        across = adjoint.potentials[group.upper] - adjoint.potentials[group.lower]
        passed = 1 - group.law.series_resistance * group.law.respond(across, group.photocurrent).conductance
        current = group.area * probe.photocurrent * passed * adjoint.collection(group)
        collected[group.position] += sum_by_site(network, group, current)
    is_open = (area := _open_area(meshed)) > 0
    return _on_lines(meshed, np.where(is_open, collected / np.where(is_open, area, 1), 0), area)


def _open_area(meshed: Meshed) -> Floats:
    mesh = meshed.mesh
    lit = np.flatnonzero(~mesh.front.shaded)
    return mesh.sum_to_nodes(mesh.corner_areas[:, lit], lit)


def _on_lines(meshed: Meshed, values: Floats, weights: Floats | None = None) -> dict[str, Floats]:
    grid, area = meshed.mesh.projection, meshed.mesh.node_areas
    weights = area if weights is None else weights + 1e-9 * area
    return {
        "x": grid.whole_lines(0),
        "y": grid.whole_lines(1),
        "area": grid.whole_areas(area),
        "open": grid.whole_map(_open_area(meshed) / area, area),
        "image": np.array([grid.whole_map(level, weights) for level in values]),
    }
