"""The resistance of a base in which a uniform current from the junction spreads towards local rear contacts."""

from functools import lru_cache
from math import inf

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.cell.materials import Materials
from gridsim.cell.wafer_materials import in_parallel
from gridsim.simulation.carriers.block import Plan, corner_size
from gridsim.simulation.carriers.lattice import Axis, Banded, Lattice, Wiring, graded_lines
from gridsim.simulation.carriers.sections import Section

_LEVELS = (2, 4)
# An ideal conductor is taken to have this fraction of the base's resistance.
_IDEAL = 1e-7


def spreading_resistance(materials: Materials, section: Section) -> float:
    """Return the specific resistance [ohm m2] that the base has beyond the network's sheet and its contacts."""
    resistivity, thickness = float(materials.base_resistivity), float(materials.base_thickness)
    if not resistivity * thickness or len(section.plan.x) == 2:
        return resistivity * thickness
    skin = float(materials.rear_skin_resistance) * thickness / resistivity
    contact = float(materials.rear_contact_resistivity()) / (resistivity * thickness)
    sheet = float(in_parallel(skin, 1.0))
    contacts = tuple(max(cover.resistivity(contact, sheet / thickness**2), _IDEAL) for (cover,) in section.covers[1])
    plan = Plan(tuple(each / thickness for each in section.plan.x), (0.0, 1.0), section.plan.is_round)
    return resistivity * thickness * _relative_resistance(plan, max(skin, _IDEAL), contacts)


@lru_cache(256)
def _relative_resistance(plan: Plan, skin: float, contacts: tuple[float, ...]) -> float:
    """The unit of length is the base's thickness, and that of resistivity is its own."""
    found = []
    for level in _LEVELS:
        size = corner_size(plan.x, 1.0)
        lattice = Lattice.of(plan, 1.0, level)
        depth = Axis.of((0.0, 1.0), graded_lines((0.0, 1.0), (inf, size), level))
        one_sheet = Axis.of((0.0, 1.0), np.zeros(1))
        through = lattice.at_nodes(1 / np.array(contacts)[:, None])
        found.append(
            _mean_potential(lattice, depth, skin, through) - _mean_potential(lattice, one_sheet, skin, through)
        )
    return (4 * found[1] - found[0]) / 3


def _mean_potential(lattice: Lattice, depth: Axis, skin: float, through: Floats) -> float:
    nodes = np.arange(lattice.areas.size * depth.lines.size).reshape(lattice.areas.size, -1)
    ends = np.hstack([nodes[lattice.ends].reshape(2, -1), [nodes[:, :-1].ravel(), nodes[:, 1:].ravel()]])
    layers = depth.shares.ravel().copy()
    layers[-1] += 1 / skin
    links = np.append(np.outer(lattice.along_links(lattice.everywhere), layers), np.outer(lattice.areas, depth.links))
    contacts, injected = np.zeros((2, *nodes.shape))
    contacts[:, -1], injected[:, 0] = through, lattice.areas
    wiring = Wiring(ends, links, np.zeros(nodes.size), contacts.ravel())
    potentials = Banded(*wiring.places, np.arange(nodes.size)).solve(wiring.entries, injected.reshape(1, -1))[0]
    return float(potentials @ injected.ravel() / injected.sum())
