"""A design as a PySpice circuit."""

from typing import Any

from gridsim.base.limits import DEFAULT_TOLERANCE, Method, Options
from gridsim.base.progress import quiet
from gridsim.circuit.spice.elements import TERMINAL, SpiceCircuit
from gridsim.design.design import Design
from gridsim.errors import issue_warnings
from gridsim.simulation.adapt.family import family_of
from gridsim.simulation.device.diagnostics import warnings_on
from gridsim.simulation.export.spice import discretise_within_peaks, is_overloaded

_REAR = "rear"


def to_pyspice(
    design: Design,
    *,
    tolerance: float = DEFAULT_TOLERANCE,
    method: Method = "auto",
    unknowns: int | None = None,
    name: str = "cell",
) -> Any:
    """Return the cell's network as a PySpice circuit. This needs the `spice` extra.

    The cell is a subcircuit with the pins `front` and `rear`. Its diodes keep the cell's temperature, whatever the
    temperature of the simulation is.

    Args:
        design: The design, as `gridsim.load` returns it.
        tolerance: The relative error allowed in the network's maximum power.
        method: The method, as in `simulate`.
        unknowns: The approximate number of unknowns in the network, if it is to have a size instead of a tolerance.
        name: The name of the subcircuit.

    Returns:
        A PySpice `Circuit` with one instance of the cell between the node `front` and ground.

    Raises:
        ImportError: PySpice is not installed.
        ValueError: `name` is not an ASCII identifier.
        DesignError: The design is invalid, or `tolerance` or `unknowns` is out of range.
        SolveError: No network within the limit of unknowns meets the tolerance.

    Example:
        >>> circuit = gridsim.to_pyspice(gridsim.load("cell.yaml"), unknowns=200)
        >>> load = circuit.R("load", "front", circuit.gnd, 10)
        >>> list(circuit.element_names)
        ['Xcell', 'Rload']
    """
    try:
        from PySpice.Spice.Netlist import SubCircuit

        from gridsim.circuit.spice.shared_library import CellCircuit, locate_library
    except ImportError:
        raise ImportError('to_pyspice needs PySpice: in a clone of gridsim, run pip install ".[spice]"') from None
    if not (name.isascii() and name.isidentifier()):
        raise ValueError(f"a subcircuit's name may have only letters, digits and underscores, but it is {name!r}")

    family = family_of(design, Options(method=method))
    device = family.device
    issue_warnings(warnings_on(device))
    meshed, network, _ = discretise_within_peaks(family, unknowns, tolerance, quiet)
    is_past_peak = is_overloaded(meshed.device, network, (0.0,))
    elements = SpiceCircuit(network, float(device.materials.temperature), _REAR, is_past_peak)
    cell = SubCircuit(name, TERMINAL, _REAR)
    for diode in elements.models:
        cell.model(diode.name, "D", **diode.parameters, TNOM=elements.celsius)
    for group in elements.groups():
        for element in group.elements:
            kind, label, first, second, value, text = element
            if kind == "D":
                cell.D(
                    label, first, second, model=text, area=value, off=element.starts_off, temperature=elements.celsius
                )
            elif kind == "B":
                cell.B(label, first, second, current_expression=text)
            elif kind == "E":
                cell.B(label, first, second, voltage_expression=text)
            elif kind == "F":
                cell.F(label, first, second, text, value)
            else:
                getattr(cell, kind)(label, first, second, value)
    locate_library()
    circuit = CellCircuit("gridsim")
    circuit.raw_spice = f".options {elements.options(device.ideal_cell.current_scale)}\n"
    circuit.raw_spice += "".join(f"{line}\n" for line in elements.functions)
    circuit.subcircuit(cell)
    circuit.X(name, name, TERMINAL, circuit.gnd)
    return circuit
