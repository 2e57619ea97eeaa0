"""A network as named SPICE elements, from which both the netlist and the PySpice circuit are written."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from gridsim.base.arrays import Value
from gridsim.circuit.network import Junctions, Network, Resistors
from gridsim.circuit.solver.lumped import LumpedCell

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
    parameters: dict[str, float]
    """Under SPICE's names, with currents in A/cm2."""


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
        laws = dict.fromkeys(law for group in network.junctions for diode in _diodes(group) for law in diode)
        self._models = {
            law: DiodeModel(f"diode{number}", _parameters(_NGSPICE_VOLTS_PER_KELVIN * temperature, *law))
            for number, law in enumerate(laws, 1)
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
        diodes = sum(group.area.size * len(group.law.all_diodes) for group in self.network.junctions)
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
        for number, shunt in enumerate(self.network.shunts, len(self.network.junctions) + 1):
            yield Section(f"Point shunt: {shunt.place}", self._junctions(shunt, number))

    def _resistors(self, group: Resistors, first: int) -> Iterator[Element]:
        rows = zip(self._names[group.start], self._names[group.end], group.conductance.tolist(), strict=True)
        for number, (start, end, conductance) in enumerate(rows, first):
            yield Element("R", f"{group.cause}{number}", start, end, 1 / conductance)

    def _junctions(self, group: Junctions, number: int) -> Iterator[Element]:
        law, sites = group.law, self.network.nodes.sites(group.front).tolist()
        values = np.broadcast_arrays(group.area, group.photocurrent, law.series_resistance, law.shunt_conductance)
        columns = self._names[group.front], self._names[group.back], *(value.tolist() for value in values)
        # Under a map, a site may have a branch for each class of its pixels.
        earlier = (np.arange(len(sites)) - np.searchsorted(sites, sites)).tolist()
        names = [f"{site}x{count}" if count else site for site, count in zip(sites, earlier, strict=True)]
        for site, front, back, area, photocurrent, series, shunt, *laws in zip(
            names, *columns, *_diodes(group), strict=True
        ):
            label = f"{number}_{site}"
            inner = f"j{label}" if series else front
            if series:
                yield Element("R", f"{next(iter(law.series))}{label}", front, inner, series / area)
            if photocurrent:
                yield Element("I", f"light{label}", back, inner, photocurrent * area)
            for index, diode in enumerate(laws, 1):
                # A breakdown that is soft from zero volts on is a plain diode in reverse.
                ends = (back, inner) if index > len(law.diodes) and not diode[2] else (inner, back)
                yield Element("D", f"{label}_{index}", ends[0], ends[1], area / _CM2, self._models[diode].name)
            if shunt:
                yield Element("R", f"shunt{label}", inner, back, 1 / (shunt * area))


def _diodes(group: Junctions) -> list[list[tuple[float, ...]]]:
    """For each diode, with the breakdown's last: each branch's saturation current, thermal voltage and onset."""
    law = group.law
    onsets: list[Value] = [0.0 for _ in law.diodes]
    onsets += [law.breakdown.onset] if law.breakdown else []
    return [
        list(
            zip(
                *(
                    v.tolist()
                    for v in np.broadcast_arrays(d.saturation_current, d.thermal_voltage, onset, group.area)[:3]
                ),
                strict=True,
            )
        )
        for d, onset in zip(law.all_diodes, onsets, strict=True)
    ]


def _parameters(thermal_voltage: float, saturation_current: float, scale: float, onset: float) -> dict[str, float]:
    if not onset:
        return {"IS": saturation_current * _CM2, "N": scale / thermal_voltage}
    # With so small an IBV, SPICE takes BV as it is; with so large an N, this diode draws nothing in forward bias.
    emission = {"N": max(scale, 0.1) / thermal_voltage, "NBV": scale / thermal_voltage}
    return {"IS": saturation_current * _CM2, **emission, "BV": onset, "IBV": 1e-200}


@dataclass(frozen=True)
class Section:
    title: str
    elements: Iterator[Element]
