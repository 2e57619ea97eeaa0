"""A network as named SPICE elements, from which both the netlist and the PySpice circuit are written."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from gridsim.network.junction import DiodeLaw
from gridsim.network.network import Junctions, Network, Resistors
from gridsim.solver.lumped import LumpedCell

TERMINAL = "front"

# ngspice holds the 2014 values of k and q. Ours differ by 3e-7, which fifty thermal voltages make 2e-5 in the
# current, so each emission coefficient is written for ngspice's own thermal voltage.
_NGSPICE_VOLTS_PER_KELVIN = 1.38064852e-23 / 1.6021766208e-19
_CM2 = 1e-4
_LEAK = 2e-6  # of the current, per volt


class Element(NamedTuple):
    kind: Literal["R", "I", "D"]
    name: str
    first: str
    second: str
    value: float
    """Ohms, amperes, or a diode's area in cm2."""
    model: str = ""


class DiodeModel(NamedTuple):
    name: str
    saturation_current: float
    """A/cm2."""
    emission_coefficient: float


class SpiceCircuit:
    def __init__(self, network: Network, temperature: float, rear: str = "0") -> None:
        self.network = network
        self.celsius = temperature - 273.15
        self.has_floating_sheet = LumpedCell.of_branches(network.junctions).has_floating_sheet
        nodes = network.nodes
        self.unknown_names = [
            "pads" if node == nodes.pads else f"{nodes.prefix(node // nodes.per_sheet)}{node % nodes.per_sheet}"
            for node in network.representatives().tolist()
        ]
        self._names = np.array([*self.unknown_names, TERMINAL, rear, ""], dtype=object)[network.potential_index]
        laws = dict.fromkeys(
            law for group in network.junctions for diode in group.law.diodes for law in _each(diode, group)
        )
        self._models = {
            (j0, scale): DiodeModel(f"diode{number}", j0 * _CM2, scale / (_NGSPICE_VOLTS_PER_KELVIN * temperature))
            for number, (j0, scale) in enumerate(laws, 1)
        }

    @property
    def models(self) -> list[DiodeModel]:
        return list(self._models.values())

    def options(self, current: float) -> str:
        """For ngspice, on a cell whose currents are about `current`.

        By default it stops at 1e-3, puts 1e-12 S across every small diode, and silently raises a saturation
        current below 1e-28. A tighter `abstol` than this is below its round-off, and it then never converges.
        Nor does it with a floating sheet, unless the diodes leak a little.
        """
        diodes = sum(group.area.size * len(group.law.diodes) for group in self.network.junctions)
        leak = _LEAK * current / diodes if self.has_floating_sheet else 1e-40
        abstol = max(1e-6 * current, 1e-15)
        return f"reltol=1e-6 vntol=1e-7 abstol={abstol:.1e} gmin={leak:.1e} epsmin=1e-250 itl1=300 itl2=100"

    def sections(self) -> Iterator["Section"]:
        counts: dict[str, int] = {}
        for resistors in self.network.resistors:
            first = counts.get(resistors.cause, 0)
            counts[resistors.cause] = first + resistors.conductance.size
            yield Section(f"Resistors: {resistors.cause}", self._resistors(resistors, first))
        for number, junctions in enumerate(self.network.junctions, 1):
            light = "lit" if junctions.photocurrent.any() else "dark"
            yield Section(f"Junctions {number}: {junctions.place}, {light}", self._junctions(junctions, number))

    def _resistors(self, group: Resistors, first: int) -> Iterator[Element]:
        rows = zip(self._names[group.start], self._names[group.end], group.conductance.tolist(), strict=True)
        for number, (start, end, conductance) in enumerate(rows, first):
            yield Element("R", f"{group.cause}{number}", start, end, 1 / conductance)

    def _junctions(self, group: Junctions, number: int) -> Iterator[Element]:
        law, series = group.law, group.law.series_resistance
        sites = (group.front % self.network.nodes.per_sheet).tolist()
        columns = self._names[group.front], self._names[group.back], group.area.tolist(), group.photocurrent.tolist()
        diodes = [_each(diode, group) for diode in law.diodes]
        for site, front, back, area, photocurrent, *laws in zip(sites, *columns, *diodes, strict=True):
            label = f"{number}_{site}"
            inner = f"j{label}" if series else front
            if series:
                yield Element("R", f"{next(iter(law.series))}{label}", front, inner, series / area)
            if photocurrent:
                yield Element("I", f"light{label}", back, inner, photocurrent * area)
            for index, diode in enumerate(laws, 1):
                yield Element("D", f"{label}_{index}", inner, back, area / _CM2, self._models[diode].name)
            if law.shunt_conductance:
                yield Element("R", f"shunt{label}", inner, back, 1 / (law.shunt_conductance * area))


def _each(diode: DiodeLaw, group: Junctions) -> list[tuple[float, float]]:
    """The saturation current and the thermal voltage of each branch."""
    j0, scale, _ = np.broadcast_arrays(diode.saturation_current, diode.thermal_voltage, group.area)
    return list(zip(j0.tolist(), scale.tolist(), strict=True))


@dataclass(frozen=True)
class Section:
    title: str
    elements: Iterator[Element]
