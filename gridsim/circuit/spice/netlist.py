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
    """These are evenly spaced, in the order of the scan."""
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


def title_line(name: str) -> str:
    """`name` is the user's, so only its harmless characters are kept."""
    return f"* gridsim {__version__}, netlist version {NETLIST_VERSION}: {re.sub(r'[^A-Za-z0-9 ._-]', '_', name)[:80]}"


def title_lines(name: str, device: str) -> Iterator[str]:
    yield title_line(name)
    yield f"* The {device} lies between the nodes {TERMINAL} and 0; i({SOURCE}) is positive when it generates."


def legend_lines(circuit: SpiceCircuit) -> Iterator[str]:
    for sheet in circuit.network.nodes.sheets.values():
        if sheet.site_count > 1:
            yield comment(f"Node {circuit.prefixes[sheet.name]}N is the {sheet.name} at site N.")
    yield "* Node jK_N is the inside of a junction of group K at site N, behind its series resistance."
    yield "* Diodes: IS is in A/cm2 at the cell's temperature, and m is the area in cm2."


def option_lines(circuit: SpiceCircuit, current_scale: float, leak_per_volt: float = 0.0) -> Iterator[str]:
    yield f".options temp={circuit.celsius:.12g} tnom={circuit.celsius:.12g}"
    yield f".options {circuit.options(current_scale, leak_per_volt)}"


def element_lines(circuit: SpiceCircuit) -> Iterator[str]:
    yield from circuit.functions
    for model in circuit.models:
        yield model_line(model.name, model.parameters | {"TNOM": circuit.celsius})
    for group in circuit.groups():
        yield "\n" + comment(group.title)
        yield from (element_line(element, circuit.celsius) for element in group.elements)


def model_line(name: str, parameters: dict[str, float]) -> str:
    return f".model {name} D({' '.join(f'{key}={value:.15g}' for key, value in parameters.items())})"


def analysis_lines(voltages: Floats) -> Iterator[str]:
    step = (voltages[-1] - voltages[0]) / (voltages.size - 1)
    yield f"\n{SOURCE} {TERMINAL} 0 DC 0"
    # The sweep ends a little past the last voltage, so that round-off cannot drop that point.
    yield f".dc {SOURCE} {voltages[0]:.15g} {voltages[-1] + step / 1000:.15g} {step:.15g}"
    yield f".print dc i({SOURCE})\n"


def comment(text: str) -> str:
    return "* " + (text if text.isascii() and text.isprintable() else re.sub(r"[^ -~]", "_", text))


def element_line(element: Element, celsius: float | None = None) -> str:
    """Return a line that ngspice, LTspice and Xyce all read. With `celsius`, a diode stays at that temperature."""
    kind, name, first, second, number, text = element
    value = f"{number:.15g}"
    match kind:
        case "B" | "E":
            # As a G or an E with a VALUE, each would take ngspice many times as long.
            return f"B{name} {first} {second} {'I' if kind == 'B' else 'V'}={{{text}}}"
        case "D":
            # Only the multiplier has one form in all three, so it stands for the area.
            tail = f"{text}{' off' * element.starts_off} m={value}"
            tail += "" if celsius is None else f" temp={celsius:.12g}"
        case "I" | "V":
            tail = f"DC {value}"
        case _:
            tail = f"{text} {value}".lstrip()
    return f"{kind}{name} {first} {second} {tail}"
