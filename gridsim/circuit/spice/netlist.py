"""The netlist: plain SPICE, with a DC sweep."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from gridsim._version import __version__
from gridsim.base.arrays import Floats
from gridsim.circuit.spice.elements import TERMINAL, Element, SpiceCircuit

NETLIST_VERSION = 1
SOURCE = "Vload"


@dataclass(frozen=True)
class DcSweep:
    """A circuit, and the terminal voltages at which SPICE is to solve it."""

    circuit: SpiceCircuit
    voltages: Floats
    """These are evenly spaced."""
    current_scale: float
    """The short-circuit current or, in the dark, the largest one."""


def netlist_lines(
    sweep: DcSweep, name: str, remarks: Iterable[str] = (), appendix: Iterable[str] = ()
) -> Iterator[str]:
    """Yield the netlist. The `remarks` become comments near its top, and the `appendix` comments at its end."""
    yield from title_lines(name, "cell")
    yield from legend_lines(sweep.circuit)
    yield from map(comment, remarks)
    yield from option_lines(sweep.circuit, sweep.current_scale)
    yield from element_lines(sweep.circuit)
    yield from analysis_lines(sweep.voltages)
    yield from map(comment, appendix)
    yield ".end"


def title_lines(name: str, device: str) -> Iterator[str]:
    """`name` is the user's, so only its harmless characters are kept."""
    yield f"* gridsim {__version__}, netlist version {NETLIST_VERSION}: {re.sub(r'[^A-Za-z0-9 ._-]', '_', name)[:80]}"
    yield f"* The {device} lies between the nodes {TERMINAL} and 0; i({SOURCE}) is positive when it generates."


def legend_lines(circuit: SpiceCircuit) -> Iterator[str]:
    for sheet in circuit.network.nodes.sheets.values():
        if sheet.site_count > 1:
            yield comment(f"Node {circuit.prefixes[sheet.name]}N is the {sheet.name} at site N.")
    yield "* Node jK_N is the inside of a junction of group K at site N, behind its series resistance."
    yield "* Diodes: IS is in A/cm2 at the cell's temperature, and areas are in cm2."


def option_lines(circuit: SpiceCircuit, current_scale: float, leak_per_volt: float = 0.0) -> Iterator[str]:
    yield f".options temp={circuit.celsius:.12g} tnom={circuit.celsius:.12g}"
    yield f".options {circuit.options(current_scale, leak_per_volt)}"


def element_lines(circuit: SpiceCircuit) -> Iterator[str]:
    yield from circuit.functions
    for model in circuit.models:
        yield f".model {model.name} D({' '.join(f'{key}={value:.15g}' for key, value in model.parameters.items())})"
    for group in circuit.groups():
        yield "\n" + comment(group.title)
        yield from map(_line, group.elements)


def analysis_lines(voltages: Floats) -> Iterator[str]:
    step = (voltages[-1] - voltages[0]) / (voltages.size - 1)
    yield f"\n{SOURCE} {TERMINAL} 0 DC 0"
    # The sweep ends a little past the last voltage, so that round-off cannot drop that point.
    yield f".dc {SOURCE} {voltages[0]:.15g} {voltages[-1] + step / 1000:.15g} {step:.15g}"
    yield f".print dc i({SOURCE})\n"


def comment(text: str) -> str:
    return "* " + (text if text.isascii() and text.isprintable() else re.sub(r"[^ -~]", "_", text))


def _line(element: Element) -> str:
    value = f"{element.value:.15g}"
    tail = {"R": value, "I": f"DC {value}", "D": f"{element.text} area={value}", "B": f"I={element.text}"}
    tail |= {"V": "DC 0", "F": f"{element.text} {value}"}
    if element.kind == "E":
        return f"B{element.name} {element.first} {element.second} V={element.text}"
    state = " off" * element.starts_off
    return f"{element.kind}{element.name} {element.first} {element.second} {tail[element.kind]}{state}"
