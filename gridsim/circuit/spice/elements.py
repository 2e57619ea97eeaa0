"""A network as named SPICE elements, from which both the netlist and the PySpice circuit are written."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Literal, NamedTuple, TypeVar

import numpy as np

from gridsim.base.arrays import Floats, sum_by_index
from gridsim.circuit.laws.diode import CM2
from gridsim.circuit.laws.junction import JunctionLaw
from gridsim.circuit.laws.law import Law, SpiceForm
from gridsim.circuit.laws.storage import Storage
from gridsim.circuit.lumped import LumpedCell
from gridsim.circuit.network import Branches, Network, Resistors
from gridsim.circuit.topology import CircuitError
from gridsim.circuit.tunnels import with_tunnel_nodes

TERMINAL = "front"

# ngspice holds the 2014 values of k and q. Ours differ by 3e-7, which fifty thermal voltages make 2e-5 in the
# current, so each emission coefficient is written for ngspice's own thermal voltage.
NGSPICE_VOLTS_PER_KELVIN = 1.38064852e-23 / 1.6021766208e-19
# These fractions of the current, per volt, leak through each cell whose sheets float. A stack's leak must cross its
# resistive inner sheets, so it is the smaller.
_STACK_LEAK = 3e-7
_MODULE_LEAK = 3e-6
# ngspice iterates until its steps [V] are below these. Round-off keeps moving a sheet that only a leak holds, and most
# of all at the many volts of a module.
_LAST_STEP = 1e-7
_LAST_STEP_WITH_LEAK = 5e-6
_LAST_STEP_IN_MODULE = 1e-3
# By default ngspice raises a saturation current below 1e-28, so a smaller one [A/cm2] goes into the diode's area.
_LEAST_SATURATION = 1e-27
_USUAL_STORE = 1.0  # F/m2
_Law = TypeVar("_Law", bound=Law)
_RESERVED_NAMES = ("shunt", "j", "gnd", TERMINAL)


class Element(NamedTuple):
    kind: Literal["R", "I", "D", "B", "V", "F", "E", "C"]
    name: str
    first: str
    second: str
    value: float = 0.0
    """Its ohms, farads or amperes, the area of a diode in cm2, or the gain of a mirror."""
    text: str = ""
    """The model of a diode, the current or (E) voltage of a behavioural source, or the ammeter of a mirror."""

    @property
    def starts_off(self) -> bool:
        """SPICE first guesses a large current in a diode. From a mirrored one's, its iteration does not come back."""
        return self.kind == "D" and self.name.startswith("emit")


class DiodeModel(NamedTuple):
    name: str
    parameters: dict[str, float]
    """Under SPICE's names, with currents in A/cm2."""
    area_factor: float = 1.0

    @classmethod
    def of(cls, name: str, parameters: dict[str, float]) -> "DiodeModel":
        saturation = max(parameters["IS"], _LEAST_SATURATION)
        return cls(name, parameters | {"IS": saturation}, parameters["IS"] / saturation)


@dataclass(frozen=True)
class ElementGroup:
    title: str
    elements: Iterator[Element]


class SpiceCircuit:
    """The SPICE elements of a network at a temperature in kelvin. `rear` is the name of its negative terminal.

    Unless it `is_past_peak`, each tunnel junction has only its rising curve, since SPICE may start in any state.
    """

    def __init__(self, network: Network, temperature: float, rear: str = "0", is_past_peak: bool = False) -> None:
        self.network = network
        """The tunnel junctions' own nodes are only among the elements."""
        self._expanded = network = with_tunnel_nodes(network, is_past_peak)
        self.celsius = temperature - 273.15
        self.has_floating_sheet = LumpedCell.of_branches(network.junctions, network.parasitics).has_floating_sheet
        sheets = list(network.nodes.sheets.values())
        self.prefixes = {sheet.name: sheet.netlist_name or f"n{number}_" for number, sheet in enumerate(sheets)}
        starts = [prefix.lower() for prefix in self.prefixes.values()]
        if len({*starts, *_RESERVED_NAMES}) < len(starts) + len(_RESERVED_NAMES) or not all(
            re.fullmatch(r"[a-z](\w*[a-z_])?", start, re.ASCII) for start in starts
        ):
            raise CircuitError("each sheet's netlist name must be a word of its own that does not end in a digit")
        numbers, sites = network.nodes.locate(network.representatives())
        names = [
            f"{starts[number]}{site if sheets[number].site_count > 1 else ''}"
            for number, site in zip(numbers.tolist(), sites.tolist(), strict=True)
        ]
        self.unknown_names = names[: self.network.unknowns]
        self._names = np.array([*names, TERMINAL, rear, ""], dtype=object)[network.potential_index]
        thermal_voltage = NGSPICE_VOLTS_PER_KELVIN * temperature
        self._forms = [_path_forms(group, thermal_voltage) for group in network.branches]
        self._emissions = [
            _forms(g.emission.paths[0], g.area.size, thermal_voltage) if g.emission else [] for g in network.branches
        ]
        forms = [form for path in chain(*self._forms, self._emissions) for form in path]
        bodies = dict.fromkeys(form.function for form in forms if form.function)
        self._functions = {body: f"curve{number}" for number, body in enumerate(bodies, 1)}
        models = dict.fromkeys(form.model for form in forms if form.model)
        self._ammeters: dict[tuple[int, int], list[str]] = {}
        """The ammeters of the emission, by the position of the junction that receives it and by site."""
        self._models = {model: DiodeModel.of(f"diode{number}", dict(model)) for number, model in enumerate(models, 1)}
        self._loss_names: dict[str, str] = {}

    @property
    def models(self) -> list[DiodeModel]:
        return list(self._models.values())

    @property
    def functions(self) -> list[str]:
        """The lines that define the functions which the behavioural sources call."""
        return [f".func {name}(x) {{{body}}}" for body, name in self._functions.items()]

    @property
    def saturation_current(self) -> float:
        """The sum over all diodes that have no breakdown, in amperes."""
        return sum(
            dict(form.model)["IS"] * area / CM2
            for group, paths in zip(self._expanded.branches, self._forms, strict=True)
            for forms in paths
            if forms[0].kind == "D" and not forms[0].is_reversed and "BV" not in dict(forms[0].model)
            for form, area in zip(forms, group.area.tolist(), strict=True)
        )

    def options(self, current: float, leak_per_volt: float = 0.0) -> str:
        """Return ngspice's options for a cell whose currents are about `current`.

        By default ngspice stops at 1e-3, and puts 1e-12 S across every small diode.
        A tighter `abstol` than this one is below its round-off, and it then never converges.
        Nor does it converge with a floating sheet, unless the diodes leak a little. `leak_per_volt`, as a fraction of
        the current, asks for such a leak in any case, as cells in series need.
        """
        diodes = sum(len(forms) for paths in self._forms for forms in paths if forms[0].kind == "D")
        cells = self.network.topology.cell_count
        vntol = _LAST_STEP_WITH_LEAK if leak_per_volt or self.has_floating_sheet else _LAST_STEP
        if self.has_floating_sheet and cells > 1:
            leak_per_volt = cells * _MODULE_LEAK
            vntol = _LAST_STEP_IN_MODULE
        elif self.has_floating_sheet:
            leak_per_volt = _STACK_LEAK
        leak = max(leak_per_volt * current / (diodes or np.inf), 1e-40)
        abstol = max(1e-6 * current, 1e-15)
        steps = 100 if self.suits_klu else 1000
        return f"reltol=1e-6 vntol={vntol:.0e} abstol={abstol:.1e} gmin={leak:.1e} itl1=300 itl2={steps}"

    @property
    def suits_klu(self) -> bool:
        """KLU's pivots are too poor for the sources of a wafer's shifts, whose bends also take more steps."""
        return not any(group.law.correction or group.law.tunnel for group in self.network.junctions)

    def groups(self) -> Iterator[ElementGroup]:
        counts: dict[str, int] = {}
        self._ammeters.clear()
        for resistors in self.network.resistors:
            first = counts.get(resistors.loss, 0)
            counts[resistors.loss] = first + resistors.conductance.size
            yield ElementGroup(f"Resistors: {resistors.loss}", self._resistors(resistors, first))
        for number, (group, forms) in enumerate(zip(self._expanded.branches, self._forms, strict=True), 1):
            light = "lit" if group.photocurrent.any() else "dark"
            title = f"Parasitic path: {group.title}" if group.loss else f"Junctions {number}: {group.title}, {light}"
            yield ElementGroup(title, self._branches(group, forms, number))

    @cached_property
    def _site_areas(self) -> dict[int, Floats]:
        """The area of the junctions at each site, by their position."""
        areas: dict[int, Floats] = {}
        nodes = self.network.nodes
        for group in self.network.junctions:
            own = sum_by_index(nodes.sites(group.sheets[0], group.upper), group.area, nodes.count)
            areas[group.position] = areas.get(group.position, 0.0) + own
        return areas

    def _name_of(self, loss: str) -> str:
        """Return the start of the names of a loss's resistors, which no other loss shares."""
        is_plain = re.fullmatch("[a-z]+(_[a-z]+)*", loss) and loss not in _RESERVED_NAMES
        return self._loss_names.setdefault(loss, loss if is_plain else f"loss{len(self._loss_names)}x")

    def _resistors(self, group: Resistors, first: int) -> Iterator[Element]:
        name = self._name_of(group.loss)
        rows = zip(self._names[group.start], self._names[group.end], group.conductance.tolist(), strict=True)
        for number, (start, end, conductance) in enumerate(rows, first):
            yield Element("R", f"{name}{number}", start, end, 1 / conductance)

    def _branches(self, group: Branches, forms: list[list[SpiceForm]], number: int) -> Iterator[Element]:
        values = np.broadcast_arrays(group.area, group.photocurrent, group.law.series_resistance)
        columns = self._names[group.upper], self._names[group.lower], *(value.tolist() for value in values)
        charges = _charges(group)
        sites, seen = self._expanded.nodes.sites(group.sheets[0], group.upper).tolist(), dict[int, int]()
        series_name = self._name_of(next(iter(group.law.series), "series"))
        correction, emission = group.law.correction, self._emissions[number - 1]
        base = np.broadcast_to(group.law.modulated_resistance, group.area.shape).tolist()
        rows = enumerate(zip(sites, *columns, *forms, strict=True))
        for branch, (site, upper, lower, area, photocurrent, series, *paths) in rows:
            # Under a map, a site may have a branch for each class of its pixels.
            seen[site] = earlier = seen.get(site, -1) + 1
            label = f"{number}_{site}x{earlier}" if earlier else f"{number}_{site}"
            inner = f"j{label}" if series else upper
            if correction and base[branch]:
                ratio = _at_voltage(correction.part(branch).spice_relative_resistance, f"j{label}s", lower)
                resistance = f"({series - base[branch]:.15g}+{base[branch]:.15g}*{ratio})"
                # As a conductance, it would grow exponentially, and SPICE's iteration would often cycle.
                yield Element("V", f"{series_name}{label}", upper, f"j{label}r")
                drop = f"i(V{series_name}{label})*{resistance}/{area:.15g}"
                yield Element("E", f"{series_name}{label}", f"j{label}r", inner, text=drop)
            elif series:
                yield Element("R", f"{series_name}{label}", upper, inner, series / area)
            if emission:
                # A diode and an ammeter measure the emission, and a mirror gives the junction that current back.
                yield from self._path(emission[branch], f"emit{label}", inner, f"j{label}e", area)
                yield Element("V", f"emit{label}", f"j{label}e", lower)
                yield Element("F", f"emit{label}", lower, inner, 1.0, f"Vemit{label}")
                self._ammeters.setdefault((group.position + 1, site), []).append(f"Vemit{label}")
            for index, ammeter in enumerate(() if group.loss else self._ammeters.get((group.position, site), ())):
                share = area / self._site_areas[group.position][site]
                yield Element("F", f"coupled{label}_{index}", lower, inner, share, ammeter)
            if photocurrent:
                yield Element("I", f"light{label}", lower, inner, photocurrent * area)
            if correction:
                voltage = _at_voltage(correction.part(branch).spice_shift, inner, lower)
                yield Element("E", f"shift{label}", f"j{label}s", inner, text=voltage)
                inner = f"j{label}s"
            for index, form in enumerate(paths, 1):
                yield from self._path(form, f"{label}_{index}", inner, lower, area)
            if storage := group.law.storage:
                charge = self._charge(group.law, paths, charges[branch])
                yield from capacitors(storage, charge, label, (inner, lower), area)

    def _charge(self, law: JunctionLaw, forms: list[SpiceForm], own: list[str]) -> list[str]:
        """Return the charges [C/m2] of the paths. A diode's is in its model."""
        transit_time = law.storage.transit_time if law.storage else 0.0
        return own + [
            f"{transit_time:.15g}*({form.expression.replace('{F}', self._functions.get(form.function, ''))})"
            for path, form in zip(law.paths, forms, strict=True)
            if transit_time and path.is_recombination and form.kind == "B"
        ]

    def _path(self, form: SpiceForm, label: str, inner: str, lower: str, area: float) -> Iterator[Element]:
        first, second = (lower, inner) if form.is_reversed else (inner, lower)
        if form.kind == "D":
            model = self._models[form.model]
            yield Element("D", label, first, second, model.area_factor * area / CM2, model.name)
        elif form.kind == "B":
            density = _at_voltage(form.expression.replace("{F}", self._functions.get(form.function, "")), first, second)
            yield Element("B", label, first, second, text=f"{area:.15g}*({density})")
        elif np.isfinite(form.resistance):
            yield Element("R", f"shunt{label}", first, second, form.resistance / area)


def capacitors(
    storage: Storage, of_paths: list[str], label: str, nodes: tuple[str, str], area: float, in_series: int = 1
) -> Iterator[Element]:
    """Yield the elements that store the charge of some equal junctions `in_series`, each of this area [m2].

    The simulators share no capacitor that varies, so a source leaves a fixed one the voltage that holds the charge.
    """
    if storage.constant:
        yield Element("C", label, *nodes, storage.constant * area / in_series)
    charges = [*of_paths, *([storage.depletion.spice_charge] if storage.depletion else [])]
    if charges:
        fixed = storage.depletion.zero_bias if storage.depletion and not of_paths else _USUAL_STORE
        charge = "+".join(charges).replace("{V}", "{V}" if in_series == 1 else f"({{V}}/{in_series})")
        rest = _at_voltage(f"{{V}}-{in_series / fixed:.15g}*({charge})", *nodes)
        yield Element("E", f"charge{label}", nodes[0], f"j{label}c", text=rest)
        yield Element("C", f"charge{label}", f"j{label}c", nodes[1], fixed * area / in_series)


def _charges(group: Branches) -> list[list[str]]:
    """Return the charges that the paths of each branch store by themselves."""
    count = group.area.size
    storing = [path for path in group.law.paths if group.law.storage and type(path).capacitance is not Law.capacitance]
    columns = [[each.spice_charge for each in _each_branch(path, 1 if path.is_uniform else count)] for path in storing]
    return [[column[branch % len(column)] for column in columns] for branch in range(count)]


def _path_forms(group: Branches, thermal_voltage: float) -> list[list[SpiceForm]]:
    transit_time = group.law.storage.transit_time if group.law.storage else 0.0
    by_path = []
    for path in group.law.paths:
        forms = _forms(path, group.area.size, thermal_voltage)
        if transit_time and path.is_recombination and forms[0].kind == "D":
            forms = [form._replace(model=(*form.model, ("TT", transit_time))) for form in forms]
        by_path.append(forms)
    return by_path


def _at_voltage(expression: str, first: str, second: str) -> str:
    return expression.replace("{V}", f"(v({first})-v({second}))".replace("v(0)", "0"))


def _each_branch(law: _Law, count: int) -> list[_Law]:
    """Return the law of each branch, with plain Python numbers."""
    columns = {name: np.broadcast_to(value, count).tolist() for name, value in law.parameters.items()}
    return [replace(law, **{name: values[branch] for name, values in columns.items()}) for branch in range(count)]


def _forms(law: Law, count: int, thermal_voltage: float) -> list[SpiceForm]:
    rows = 1 if law.is_uniform else count
    return [each.spice_form(thermal_voltage) for each in _each_branch(law, rows)] * (count // rows)
