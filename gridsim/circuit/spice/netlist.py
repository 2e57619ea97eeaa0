"""The netlist: plain SPICE, with a DC sweep."""

import re
from collections.abc import Iterator

import numpy as np

from gridsim._version import __version__
from gridsim.base.arrays import Floats, Value
from gridsim.circuit.spice.elements import TERMINAL, Element, SpiceCircuit
from gridsim.mesh.mesh import Mesh

NETLIST_VERSION = 1
SOURCE = "Vload"


def netlist_lines(
    circuit: SpiceCircuit, mesh: Mesh, temperatures: Value, voltages: Floats, current: float, name: str
) -> Iterator[str]:
    """`voltages` are evenly spaced, and `current` is typical of them.

    `name` is the user's, so only its harmless characters are kept.
    """
    nodes, symmetry = circuit.network.nodes, mesh.grid.symmetry
    yield f"* gridsim {__version__}, netlist version {NETLIST_VERSION}: {re.sub(r'[^A-Za-z0-9 ._-]', '_', name)[:80]}"
    yield f"* The cell lies between the nodes {TERMINAL} and 0; i({SOURCE}) is positive when it generates."
    for index, sheet in enumerate(nodes.sheets):
        yield f"* Node {nodes.prefix(index)}N is the {sheet} at site N."
    yield "* Node jK_N is the inside of a junction of group K at site N, behind its series resistance."
    yield "* Nodes that ideal conductors join are one node. The sites' positions are at the end of this file."
    if symmetry.copies > 1:
        yield f"* By symmetry, 1/{symmetry.copies} of the cell is meshed. Each element includes its mirror images."
    yield "* Diodes: IS is in A/cm2 at the cell's temperature, and areas are in cm2."
    if np.ndim(temperatures):
        yield "* Each element's value, and each diode's IS and N, hold at the temperature of its own site."
    yield f".options temp={circuit.celsius:.12g} tnom={circuit.celsius:.12g}"
    yield f".options {circuit.options(current)}"
    for model in circuit.models:
        yield f".model {model.name} D({' '.join(f'{key}={value:.15g}' for key, value in model.parameters.items())})"
    for section in circuit.sections():
        yield f"\n* {section.title}"
        yield from map(_line, section.elements)

    step = (voltages[-1] - voltages[0]) / (voltages.size - 1)
    yield f"\n{SOURCE} {TERMINAL} 0 DC 0"
    # The sweep ends a little past the last voltage, lest round-off drop that point.
    yield f".dc {SOURCE} {voltages[0]:.15g} {voltages[-1] + step / 1000:.15g} {step:.15g}"
    yield f".print dc i({SOURCE})"
    yield "\n* site N x/mm y/mm" + " T/K" * np.ndim(temperatures)
    for site, row in enumerate(np.column_stack([mesh.points * 1e3, *[temperatures] * np.ndim(temperatures)]).tolist()):
        yield f"* site {site} " + " ".join(f"{value:z.9g}" for value in row)
    yield ".end"


def _line(element: Element) -> str:
    value = f"{element.value:.15g}"
    tail = {"R": value, "I": f"DC {value}", "D": f"{element.model} area={value}"}[element.kind]
    return f"{element.kind}{element.name} {element.first} {element.second} {tail}"
