"""Someone else's netlist, run in ngspice and set beside a design's curve."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.base.roots import first_zero_crossing
from gridsim.circuit.spice.ngspice import SpiceRun, run_ngspice
from gridsim.errors import DesignError, SolveError, excerpt, suggest
from gridsim.io.netlist import Card, Netlist
from gridsim.simulation.results.result import Result

_OWN_SOURCE = "vgridsim"
_POINTS = 101
# The sweep goes on in steps of this fraction of the design's Voc, until the netlist's own is passed.
_BEYOND, _MOST_EXTENSIONS = 0.1, 5
_OTHER_SCALE = 10
KEY_POINTS = ("i_sc", "v_oc", "p_mp", "ff")


@dataclass(frozen=True)
class Against:
    result: Result
    voltage: Floats
    spice_current: Floats
    """In gridsim's own signs."""
    run: SpiceRun
    notes: tuple[str, ...]

    @property
    def difference(self) -> Floats:
        """The netlist's current less gridsim's [A], at the voltages of the result's curve."""
        return np.asarray(self._curve(self.result.voltage) - self.result.current)

    @property
    def _curve(self) -> Callable[[Floats], Floats]:
        from scipy.interpolate import CubicSpline

        return CubicSpline(self.voltage, self.spice_current)

    @property
    def key_points(self) -> dict[str, float]:
        """Those of the netlist. There are none unless both curves give power."""
        curve = self._curve
        i_sc = float(curve(np.zeros(1))[0])
        if not (self.result.p_mp and i_sc > 0 > self.spice_current[-1]):
            return {}
        v_oc = first_zero_crossing(curve, 0, float(self.voltage[-1]))
        voltages = np.linspace(0, v_oc, 4001)
        p_mp = float((voltages * curve(voltages)).max())
        return dict(zip(KEY_POINTS, (i_sc, v_oc, p_mp, p_mp / (i_sc * v_oc)), strict=True))

    def to_dict(self) -> dict[str, Any]:
        theirs, result = self.key_points, self.result
        return {
            "gridsim": {name: getattr(result, name) for name in (*KEY_POINTS, "p_mp_error")},
            "spice": theirs,
            "differences": {name: value / getattr(result, name) - 1 for name, value in theirs.items()},
            "max_deviation": float(np.abs(self.difference).max() / (result.i_sc or np.abs(result.current).max())),
            "spice_seconds": self.run.seconds,
            "spice_version": self.run.version,
            "converged": result.converged,
            "notes": list(self.notes),
        }


@dataclass(frozen=True)
class Harness:
    """A netlist's circuit, with the voltage source across its cell."""

    lines: tuple[str, ...]
    source: str
    netlist: Netlist
    notes: tuple[str, ...]
    current_scale: float
    """The netlist's currents over the cell's."""

    @classmethod
    def of(cls, netlist: Netlist, source: str | None, kelvin: float, current_scale: float = 1.0) -> "Harness":
        lines, notes = [card.text for card in netlist.cards], []
        if netlist.elements:
            swept = _source_in(netlist, source)
        else:
            swept = _OWN_SOURCE
            lines += _around(netlist)
        if not netlist.has_temperature:
            lines.append(f".temp {kelvin - 273.15:.9g}")
            notes.append(f"the netlist states no temperature, so it runs at the design's {kelvin - 273.15:.5g} degC")
        if netlist.skipped:
            names = ", ".join(dict.fromkeys(excerpt(card.words[0]) for card in netlist.skipped))
            notes.append(f"only the circuit is run, and not {names}")
        return cls(tuple(lines), swept, netlist, tuple(notes), current_scale)

    def sweep(self, start: float, stop: float, timeout: float, on_wait: Callable[[], None]) -> tuple[SpiceRun, Floats]:
        """Return the run and the source's currents at evenly spaced voltages."""
        step = (stop - start) / (_POINTS - 1)
        analysis = f".save i({self.source})", f".dc {self.source} {start:.15g} {stop + step / 1000:.15g} {step:.15g}"
        try:
            run = run_ngspice(["*", *self.lines, *analysis, ".end"], timeout, on_wait, suits_klu=False)
            current = run.vectors.get(f"i({self.source})", np.empty(0))
            if current.size != _POINTS or not np.isfinite(current).all():
                raise SolveError("ngspice did not solve it at every voltage")
        except SolveError as error:
            raise SolveError(f"{self.netlist.path}: {error}") from None
        return run, current / self.current_scale


def _source_in(netlist: Netlist, named: str | None) -> str:
    sources = [name for name in netlist.elements if name[0] == "v"]
    swept = [card.words[1] for card in netlist.sweeps if card.words[1:2] and card.words[1] in sources]
    if named and named.lower() not in sources:
        raise DesignError(
            f"{excerpt(named)} is no voltage source of the netlist; {suggest(named, sources)}", ("--source",)
        )
    if not sources:
        raise DesignError(
            "has no voltage source across the cell, whose current gives the curve", file=str(netlist.path)
        )
    if not (named or swept or len(sources) == 1):
        reason = f"sweeps none of its {len(sources)} voltage sources; name the one across the cell with --source"
        raise DesignError(reason, file=str(netlist.path))
    chosen = named.lower() if named else (*swept, *sources)[0]
    if not re.fullmatch(r"\w+", chosen):
        raise netlist.elements[chosen].error("the source's name may hold only letters, digits and underscores")
    return chosen


def _around(netlist: Netlist) -> Iterator[str]:
    """Yield a test circuit for a library: its cell across a source, with any third pin as a light of one."""
    used = {word for card in netlist.cards if card.text[0] in "xX" for word in card.words[1:]}
    outermost = [card for card in netlist.subcircuits if card.words[1:2] and card.words[1] not in used]
    if len(outermost) != 1:
        reason = (
            f"has no circuit, and {len(outermost)} subcircuits that could be the cell; give a netlist that uses one"
        )
        raise DesignError(reason, file=str(netlist.path))
    name, pins = outermost[0].words[1], _pins(outermost[0])
    if len(pins) != 2 and pins[2:] != ["light"]:
        raise outermost[0].error(
            "the cell's pins must be its two terminals, and perhaps `light`; give a netlist that uses it"
        )
    yield f"Xgridsim gridsim_front 0 {'gridsim_light ' * (len(pins) == 3)}{name}"
    yield f"{_OWN_SOURCE} gridsim_front 0 0"
    yield "Vgridsim_light gridsim_light 0 1"


def _pins(subcircuit: Card) -> list[str]:
    return re.split(r"params:|\S+\s*=", subcircuit.text.lower())[0].split()[2:]


def run_against(result: Result, harness: Harness, timeout: float, on_wait: Callable[[], None]) -> Against:
    start, stop = min(float(result.voltage[0]), 0.0), max(float(result.voltage[-1]), result.v_oc)
    stop += _BEYOND / 5 * result.v_oc
    run, current = harness.sweep(start, stop, timeout, on_wait)
    sign, notes = 1, harness.notes
    at_zero = float(np.interp(0, np.linspace(start, stop, _POINTS), current))
    if result.p_mp and at_zero < -1e-6 * result.i_sc:
        sign, notes = -1, (*notes, "the netlist's cell has the opposite polarity, so its curve is turned over")
        run, current = harness.sweep(-start, -stop, timeout, on_wait)
    if result.p_mp and not 1 / _OTHER_SCALE < (ratio := abs(at_zero) / result.i_sc) < _OTHER_SCALE:
        notes = *notes, f"its Isc is {ratio:.3g} times the design's; if its currents are scaled, give --current-scale"
    for extension in range(_MOST_EXTENSIONS if result.p_mp else 0):
        if sign * current[-1] < 0:
            break
        stop += _BEYOND * 2**extension * result.v_oc
        run, current = harness.sweep(sign * start, sign * stop, timeout, on_wait)
    voltage = np.linspace(start, stop, _POINTS)
    if result.p_mp and (voltage * sign * current).max() <= 0:
        notes = *notes, "the netlist gives no power; check the direction of its photocurrent"
    elif result.p_mp and sign * current[-1] >= 0:
        notes = *notes, "the netlist's current never falls to zero; check the directions of its diode and its source"
    return Against(result, voltage, sign * current, run, notes)
