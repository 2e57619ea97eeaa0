"""The netlist of a receiver, with a subcircuit for each distinct cell, and its check against the composed curve."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.base.limits import Options
from gridsim.base.progress import Progress
from gridsim.base.threads import one_blas_thread
from gridsim.circuit.laws.diode import CM2
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.circuit.spice import check, netlist
from gridsim.circuit.spice.elements import NGSPICE_VOLTS_PER_KELVIN, TERMINAL, SpiceCircuit
from gridsim.circuit.spice.ngspice import SpiceRun
from gridsim.design.design import Design
from gridsim.design.wiring import Group
from gridsim.errors import DesignError, SolveError
from gridsim.simulation.adapt.family import family_of
from gridsim.simulation.device.diagnostics import warnings_on
from gridsim.simulation.export.spice import DC_POINTS, discretise, is_overloaded
from gridsim.simulation.receiver.messages import by_cell
from gridsim.simulation.receiver.placement import place_cells
from gridsim.simulation.receiver.twins import twins_of
from gridsim.simulation.receiver.wiring import (
    LEAK,
    Sampled,
    Span,
    Wiring,
    bypass_law,
    lumped_wiring,
    solve_wiring,
)

_REAR = "rear"
_POINTS = 40_000


class _Wired(NamedTuple):
    lines: list[str]
    terminals: dict[int, tuple[str, str]]
    """The nodes at the front and at the rear of each cell."""


@dataclass(frozen=True)
class ReceiverExport:
    wiring: Wiring
    """The receiver, composed from the curves of these same networks."""
    circuits: dict[int, SpiceCircuit]
    warnings: tuple[str, ...]
    seconds: float

    is_on_two_scales = False

    @property
    def unknowns(self) -> int:
        return sum(self.circuits[twin.number].network.unknowns for twin in self.wiring.twins)

    @property
    def suits_klu(self) -> bool:
        return all(circuit.suits_klu for circuit in self.circuits.values())

    @property
    def voltages(self) -> Floats:
        (start, stop), wanted = self.wiring.ends, self.wiring.placement.design.curve
        return np.linspace(
            start, float(f"{stop:.6g}"), wanted.points if "points" in wanted.model_fields_set else DC_POINTS
        )

    @property
    def current_scale(self) -> float:
        curve = self.wiring.curve
        return (
            curve.i_sc
            if self.wiring.delivers_power
            else max(float(np.abs(curve.current_at(self.voltages)).max()), self.wiring.cell_current)
        )

    def netlist(self) -> Iterator[str]:
        design = self.wiring.placement.design
        yield from netlist.title_lines(design.name or design.kind, "receiver")
        yield "* Cell N is XcellN. Cells that are equal, or mirror images of each other, share a subcircuit. In each:"
        yield from dict.fromkeys(line for each in self.circuits.values() for line in netlist.legend_lines(each))
        leakiest = max(self.circuits.values(), key=lambda circuit: circuit.has_floating_sheet)
        yield from netlist.option_lines(leakiest, self.current_scale, LEAK)
        for number, circuit in self.circuits.items():
            yield f"\n.subckt cell{number} {TERMINAL} {_REAR}"
            yield from netlist.element_lines(circuit)
            yield ".ends"
        yield "\n* The cells, their links and the bypass diodes"
        yield from self._wired().lines
        yield from netlist.analysis_lines(self.voltages)
        yield ".end"

    def _wired(self) -> _Wired:
        placement, wired = self.wiring.placement, _Wired([], {})
        keys, celsius = placement.keys, placement.design.cell.temperature - 273.15
        if keys.bypass:
            form = bypass_law(placement.design).spice_form(NGSPICE_VOLTS_PER_KELVIN * placement.design.cell.temperature)
            saturation, emission = (value for _, value in form.model)
            wired.lines.append(
                f".model bypass D(IS={saturation / CM2:.15g} N={emission:.15g} "
                f"RS={keys.bypass.series_resistance:.15g} TNOM={celsius:.12g})"
            )
        joints, diodes = count(1), count()

        def add(part: int | Group, upper: str, lower: str) -> None:
            if not isinstance(part, Group):
                front = f"link{part}" if keys.link_resistance else upper
                wired.terminals[part] = front, lower
                wired.lines.append(f"Xcell{part} {front} {lower} cell{self.wiring.twins[part].number}")
                if front != upper:
                    wired.lines.append(f"Rlink{part} {upper} {front} {keys.link_resistance:.15g}")
                return
            ends = [(upper, lower)] * len(part.parts)
            if not part.is_parallel:
                ends = list(pairwise([upper, *(f"string{next(joints)}" for _ in part.parts[1:]), lower]))
            for each, nodes in zip(part.parts, ends, strict=True):
                add(each, *nodes)
            if part.is_bypassed:
                wired.lines.append(f"Dbypass{next(diodes)} {lower} {upper} bypass temp={celsius:.12g}")

        add(keys.circuit, TERMINAL, "0")
        return wired

    def weaknesses(self) -> Iterator[str]:
        sweeps = (netlist.DcSweep(circuit, self.voltages, self.current_scale) for circuit in self.circuits.values())
        yield from dict.fromkeys(text for sweep in sweeps for text in check.spice_weaknesses(sweep))

    def compare(self, run: SpiceRun) -> check.Comparison:
        """Compare the composed curve, and the nodes of each cell at the voltage that ngspice finds across that cell."""
        voltages, deviations = self.voltages, []
        spice_current = check.terminal_current(run, voltages)
        for number, terminals in self._wired().terminals.items():
            circuit = self.circuits[self.wiring.twins[number].number]
            front, rear = (0 * voltages if node == "0" else check.node_voltages(run, [node])[0] for node in terminals)
            inside = check.node_voltages(run, [f"xcell{number}.{name}" for name in circuit.unknown_names])
            with one_blas_thread():
                deviations.append(check.node_deviations(circuit, front - rear, inside - rear))
        current, times = self.wiring.curve.current_at(voltages), (self.seconds, run.seconds)
        return check.Comparison(
            voltages,
            current,
            spice_current,
            self.current_scale,
            np.max(deviations, axis=0),
            *times,
            run.version,
            run.solver,
        )


def export_receiver(design: Design, unknowns: int | None, options: Options, progress: Progress) -> ReceiverExport:
    """The cells share the `unknowns`. Without those, each has the finest mesh of a run at the tolerance."""
    placement = place_cells(design, options.max_shapes)
    if unknowns is not None and not 1 <= unknowns <= options.max_unknowns:
        raise DesignError(f"{unknowns:,} is outside the range of 1 to {options.max_unknowns:,}", ("unknowns",))
    twins, circuits, warnings = twins_of(placement, options.max_unknowns, options.max_shapes), {}, {}
    for number in sorted({twin.number for twin in twins}):
        family = family_of(placement.cells[number].design, options)
        network = discretise(family, unknowns and -(-unknowns // len(twins)), options.tolerance, progress)[1]
        if is_overloaded(family.device, network, (0.0,)):
            raise SolveError(f"a receiver needs each tunnel junction below its peak, but cell {number} passes that")
        circuits[number] = SpiceCircuit(network, design.cell.temperature, _REAR)
        warnings[number] = [text for text in warnings_on(family.device) if text not in family.device.light.warnings]

    def sampled(number: int, span: Span) -> Sampled:
        ends = tuple(end for end in span if end is not None)
        curve = NetworkSolver(circuits[number].network, check.CURVE_ACCURACY).curve(ends)
        voltages = span.voltages(curve.v_oc, _POINTS)
        return Sampled(voltages, curve.interpolant.current(voltages))

    guess, started = lumped_wiring(placement, twins, options.max_shapes), time.perf_counter()
    with one_blas_thread():
        wiring = solve_wiring(guess, lambda spans: {number: sampled(number, span) for number, span in spans.items()})
    messages = (*placement.light_warnings, *by_cell([warnings[twin.number] for twin in twins]))
    return ReceiverExport(wiring, circuits, messages, time.perf_counter() - started)
