"""The figures of a solved module: its dead area, and the operating point of each stripe."""

from typing import Any

import numpy as np

from gridsim.base.arrays import Floats, sum_by_index
from gridsim.cell.geometry.layout import Scribes
from gridsim.circuit.coupling import with_coupled_light
from gridsim.circuit.flows import branch_flow
from gridsim.circuit.losses import SHADING
from gridsim.circuit.network import Network
from gridsim.mesh.mesh import Mesh
from gridsim.mesh.regions import ACTIVE, P2
from gridsim.simulation.assembly.discretised import Discretised
from gridsim.simulation.assembly.meshed import Meshed
from gridsim.simulation.names import EMITTER, PADS, bridge_before


def with_dead_area(losses: dict[str, float], meshed: Discretised, p_ideal: float) -> dict[str, float]:
    """Return the losses [W] with the light on a module's scribes and gaps moved from the shading to the dead area."""
    if not meshed.device.layout.scribes:
        return losses
    assert isinstance(meshed, Meshed)
    dead = min(p_ideal * _dead_share_of_light(meshed), losses[SHADING])
    return losses | {SHADING: losses[SHADING] - dead, "dead_area": losses.get("dead_area", 0.0) + dead}


def _dead_share_of_light(meshed: Meshed) -> float:
    """Return the fraction of the limiting subcell's photocurrent that falls on a module's scribes and gaps."""
    photocurrents = meshed.device.light.photocurrents(meshed.light).sum(axis=1)
    limiting = photocurrents[photocurrents.sum(axis=1).argmin()]
    return float(limiting[meshed.mesh.scribes != ACTIVE].sum() / (limiting.sum() or 1))


def stripe_figures(meshed: Discretised, network: Network, potentials: Floats, p_mp: float) -> dict[str, Any]:
    """Return a module's result keys, from the potentials at maximum power."""
    device, nodes = meshed.device, network.nodes
    if (scribes := device.layout.scribes) is None:
        return {}
    assert isinstance(meshed, Meshed)
    count = device.design.cell_count
    if isinstance(scribes, Scribes):
        between = _at_p2(meshed.mesh, scribes, potentials[nodes.of(EMITTER)])[:-1]
    else:
        between = np.concatenate([potentials[nodes.of(bridge_before(each, count))] for each in range(1, count)])
    ends = np.r_[potentials[nodes.of(PADS)], between, potentials[nodes.ground]]
    currents, photocurrents = np.zeros(count), np.zeros((device.materials.subcell_count, count))
    for group, lit in zip(network.junctions, with_coupled_light(network, potentials).junctions, strict=True):
        assert group.cells is not None
        photocurrents[group.position] += sum_by_index(group.cells, group.photocurrent * group.area, count)
        currents += sum_by_index(group.cells, branch_flow(lit, potentials).current, count) * (group.position == 0)
    fill_factor = 1 - scribes.dead_area / device.area
    return {
        "geometric_fill_factor": fill_factor,
        "active_efficiency": p_mp / (device.power_on_cell * fill_factor) if p_mp else 0.0,
        "stripe_voltages": tuple((-np.diff(ends)).tolist()),
        "stripe_currents": tuple(currents.tolist()),
        "stripe_photocurrents": tuple(photocurrents.min(axis=0).tolist()),
    }


def _at_p2(mesh: Mesh, scribes: Scribes, emitter: Floats) -> Floats:
    """Return the mean potential of the front sheet in each stripe's P2."""
    contacts = np.flatnonzero(mesh.scribes == P2)
    stripe, areas = scribes.cell_at(mesh.centres[contacts]), mesh.areas[:, contacts]
    weighted = (emitter[mesh.nodes[:, contacts]] * areas).sum(axis=0)
    return np.bincount(stripe, weighted) / np.bincount(stripe, areas.sum(axis=0))
