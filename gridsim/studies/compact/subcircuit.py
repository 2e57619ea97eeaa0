"""The compact circuit as a SPICE subcircuit, and its response to modulated light."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.base.constants import thermal_voltage
from gridsim.circuit.laws.junction import JunctionLaw
from gridsim.circuit.spice.elements import NGSPICE_VOLTS_PER_KELVIN, Element, capacitors
from gridsim.circuit.spice.netlist import element_line, model_line
from gridsim.studies.compact.chains import Evaluation
from gridsim.studies.compact.fitting import Fitted

# ngspice raises a smaller saturation current [A], so the rest of it goes into the diodes' areas.
_LEAST_SATURATION = 1e-20
# A change over 100 K, or a bend, below this gets no element.
_NEGLIGIBLE = 1e-5
_SEARCHED_FREQUENCIES = np.geomspace(1e-3, 1e13, 1000)


@dataclass(frozen=True)
class Store:
    """The junction whose charge a stage holds."""

    law: JunctionLaw
    area: float
    """That of one of the junctions in series [m2]."""


@dataclass(frozen=True)
class Subcircuit:
    fitted: Fitted
    stores: list[Store]
    is_pinned: bool
    """Whether the circuit stays at the temperature of its fit."""

    @property
    def _area_shares(self) -> Floats:
        """Each chain's part of the area. The dark current follows that, wherever the light falls."""
        currents = np.exp(self.fitted.chains.diode_currents).sum(axis=-1)
        return np.asarray(currents / currents.sum(axis=0))

    def lines(self) -> Iterator[str]:
        chains = self.fitted.chains
        yield ".subckt cell front rear light"
        yield from self._light()
        yield from self._models()
        yield self._resistor("lead", "front", "common", math.exp(chains.lead[0]), chains.resistance_rise[0])
        for chain, resistance in enumerate(np.exp(chains.resistances).tolist()):
            yield f"* Chain {chain + 1}"
            nodes = [*(f"n{chain + 1}_{stage + 1}" for stage in range(len(self.stores))), "rear"]
            yield self._resistor(f"chain{chain + 1}", "common", nodes[0], resistance, chains.resistance_rise[0])
            for stage in range(len(self.stores)):
                yield from self._stage(chain, stage, (nodes[stage], nodes[stage + 1]))
        for (chain, stage), logarithm in np.ndenumerate(chains.laterals):
            ends = f"n{chain + 1}_{stage + 2}", f"n{chain + 2}_{stage + 2}"
            yield self._resistor(
                f"lateral{chain + 1}_{stage + 2}", *ends, math.exp(logarithm), chains.resistance_rise[0]
            )
        yield ".ends cell"

    def _resistor(self, name: str, first: str, second: str, ohms: float, rise: float) -> str:
        return f"R{name} {first} {second} {ohms:.9g}" + (f" tc={rise / 100:.9g}" if abs(rise) > _NEGLIGIBLE else "")

    @property
    def _linear_light(self) -> str:
        return "bent" if np.abs(self.fitted.chains.bends).max() > _NEGLIGIBLE else "light"

    def _light_of(self, stage: int) -> str:
        has_rise = abs(self.fitted.chains.photocurrent_rises[stage]) > _NEGLIGIBLE
        return f"light{stage + 1}" if has_rise else self._linear_light

    def _light(self) -> Iterator[str]:
        """A resistor turns the light into a voltage that follows the temperature."""
        chains, source = self.fitted.chains, self._linear_light
        yield "Rpin light 0 1e12"
        if source != "light":
            share = f"v(light)/(abs(v(light))+{self.fitted.frame.bend_light:.9g})"
            first, second = chains.bends
            yield f"Bbent bent 0 V={{v(light)*(1+{share}*(({first:.9g})+({second:.9g})*{share}))}}"
        for stage, rise in enumerate(chains.photocurrent_rises.tolist()):
            if (node := self._light_of(stage)) != source:
                yield f"G{node} 0 {node} {source} 0 1"
                yield self._resistor(node, node, "0", 1.0, rise)

    @property
    def _saturations(self) -> Floats:
        return np.asarray(self.fitted.chains.saturation_currents(self.fitted.frame).sum(axis=0).clip(_LEAST_SATURATION))

    def _models(self) -> Iterator[str]:
        chains, frame = self.fitted.chains, self.fitted.frame
        of_ngspice = float(thermal_voltage(1.0)) / NGSPICE_VOLTS_PER_KELVIN
        for (stage, diode), logarithm in np.ndenumerate(chains.idealities):
            emission, storage = math.exp(logarithm), self.stores[stage].law.storage
            values = {"IS": self._saturations[stage, diode], "N": emission * of_ngspice}
            if not self.is_pinned:
                values |= {"EG": emission * chains.activations[stage, diode], "XTI": frame.exponents[stage]}
            values |= {"TT": storage.transit_time} if storage and storage.transit_time else {}
            rounded = {name: float(f"{value:.9g}") for name, value in values.items()}
            yield model_line(f"diode{stage + 1}_{diode + 1}", rounded | {"TNOM": round(frame.temperature - 273.15, 9)})

    def _stage(self, chain: int, stage: int, nodes: tuple[str, str]) -> Iterator[str]:
        chains, frame, label = self.fitted.chains, self.fitted.frame, f"{chain + 1}_{stage + 1}"
        photocurrent = math.exp(chains.photocurrents[chain, stage])
        yield f"Gphoto{label} {nodes[1]} {nodes[0]} {self._light_of(stage)} 0 {photocurrent:.9g}"
        areas = chains.saturation_currents(frame)[chain, stage] / self._saturations[stage]
        for diode, area in enumerate(areas.tolist(), 1):
            element = Element("D", f"{label}_{diode}", *nodes, float(f"{area:.9g}"), f"diode{stage + 1}_{diode}")
            yield element_line(element, frame.temperature - 273.15 if self.is_pinned else None)
        yield self._resistor(f"shunt{label}", *nodes, math.exp(-chains.shunts[chain, stage]), chains.shunt_rise[0])
        store = self.stores[stage]
        if store.law.storage:
            charges = [charge for path in store.law.paths if (charge := path.spice_charge)]
            area, count = store.area * self._area_shares[chain, stage], int(frame.counts[stage])
            yield from map(element_line, capacitors(store.law.storage, charges, label, nodes, area, count))

    def bandwidth(self, solved: Evaluation, load: float) -> float:
        """Return the frequency [Hz] of half power in a load [ohm], at the one point that has been solved."""
        inner, conductance, counts = solved.inner[0], solved.conductances[0], self.fitted.frame.counts
        capacitance = np.zeros_like(inner)
        for stage, store in enumerate(self.stores):
            if storage := store.law.storage:
                voltage = inner[:, stage] / counts[stage]
                own = storage.capacitance(voltage, 0 * voltage) + sum(p.capacitance(voltage) for p in store.law.paths)
                capacitance[:, stage] = own * store.area * self._area_shares[:, stage] / counts[stage]
                capacitance[:, stage] += storage.transit_time * (conductance - solved.shunts[0])[:, stage]
        admittances = conductance + 2j * math.pi * np.r_[0, _SEARCHED_FREQUENCIES][:, None, None] * capacitance
        resistors = np.repeat(solved.resistors, len(admittances), axis=0)
        resistors[:, -1] = 1 / (load + 1 / resistors[:, -1])
        sources = solved.photocurrents.ravel() @ self.fitted.chains.wiring[0]
        gain = np.abs(np.linalg.solve(solved.matrix(admittances, resistors), sources[:, None])[:, -1, 0])
        falling = np.minimum.accumulate(gain[1:] / gain[0])
        return float(np.interp(-math.sqrt(0.5), -falling, _SEARCHED_FREQUENCIES))
