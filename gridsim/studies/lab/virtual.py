"""The virtual measurements. Each function takes a device and returns what an instrument would read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from gridsim.base.arrays import Floats
from gridsim.base.scalars import in_suns
from gridsim.circuit.adjoint import Adjoint
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.design.design import Design
from gridsim.errors import DesignError, SolveError
from gridsim.io.iv.curve import Curve, Kind
from gridsim.simulation.api import Reuse, solve_design
from gridsim.simulation.networks import Budget, Device, Refinement
from gridsim.studies.lab.bench import Bench, at_temperature
from gridsim.studies.lab.cameras import Camera, camera_for
from gridsim.studies.lab.resistance import compare_curves
from gridsim.studies.lab.stripes import with_stripes
from gridsim.studies.lab.suns_voc import open_circuit_voltages
from gridsim.studies.lab.textbook import lumped_budget

_SOLVER_ACCURACY = 1e-6
_CURVE_POINTS = 601
_MOST_LOAD = 0.999  # of the short-circuit current
_SERIES_KEYS = ("i_sc", "v_oc", "i_mp", "v_mp", "p_mp", "ff", "efficiency", "p_mp_error")


@dataclass(frozen=True)
class Reading:
    values: dict[str, float]
    warnings: list[str]
    converged: bool
    arrays: dict[str, Floats] = field(default_factory=dict)
    curves: Sequence[Curve] = ()


class _SunsVoc(NamedTuple):
    curve: Curve
    voltage_error: float
    dense: Curve
    """The same curve with more points. The local fits that suit a noisy curve would round off a shunt's knee."""


def dark(device: Device, bench: Bench, current: float | None = None) -> Reading:
    """Scan the dark curve up to `current` [A]. The default is the photocurrent under the design's light."""
    refinement = _in_the_dark(device, bench, current)
    curve = _curve(refinement, "dark")
    arrays = {"voltage": curve.voltage, "current": curve.current, "ideality": curve.ideality()}
    curve_error = refinement.errors["curve"]
    return Reading({"curve_error": curve_error}, list(refinement.warnings), not refinement.failure(), arrays, [curve])


def suns_voc(device: Device, bench: Bench) -> Reading:
    """Measure Voc against the intensity, and compare that curve with the light curve."""
    refinement = _in_the_light(device, bench)
    light, (curve, error, dense) = _curve(refinement, "light"), _suns_voc(refinement, bench)
    measured, warnings = compare_curves([light, dense])
    suns = -curve.current / (light.i_sc or np.nan) * (light.suns or np.nan)
    arrays = {"suns": suns, "v_oc": curve.voltage, "i_sc": -curve.current, "ideality": curve.ideality()}
    values = {"ff": light.ff or np.nan, **measured, "v_oc_error": error}
    return Reading(values, list(refinement.warnings) + warnings, not refinement.failure(), arrays, [light, curve])


def resistance(device: Device, bench: Bench, suns: Sequence[float] | None = None) -> Reading:
    """Find the series resistance by each method. `suns` are the lower intensities; the default is half the design's."""
    refinement = _in_the_light(device, bench)
    light = _curve(refinement, "light")
    assert light.suns is not None
    if suns and max(suns) > 0.97 * light.suns:
        raise DesignError(f"each intensity must be well below the design's {in_suns(light.suns)}", ("--suns",))
    dimmer = [
        _in_the_light(bench.device(device.design.replace(device.at_suns(lower))), bench)
        for lower in suns or [light.suns / 2]
    ]
    unlit = _in_the_dark(device, bench, 1.1 * (light.i_sc or 0) or None)
    curves = [light, *(_curve(other, "light") for other in dimmer), _curve(unlit, "dark")]
    by_intensity = _suns_voc(refinement, bench)
    measured, warnings = compare_curves([*curves, by_intensity.dense])
    curves.append(by_intensity.curve)
    measured["resistance_series"] = (
        Budget.of(refinement).heat * (refinement.key_points.v_mp / refinement.key_points.p_mp) ** 2
    )
    if (budget := lumped_budget(refinement.family.device)) is not None:
        measured |= {"resistance_lumped": sum(budget.values()), **{f"lumped_{c}": ohms for c, ohms in budget.items()}}
    solves = (refinement, *dimmer, unlit)
    solve_warnings = [text for solved in solves for text in solved.warnings]
    return Reading(measured, solve_warnings + warnings, not any(each.failure() for each in solves), curves=curves)


def concentration(device: Device, bench: Bench, suns: Sequence[float] | None = None) -> Reading:
    """Solve the cell at each of `suns`. The default is 0.01 to 10 times the design's concentration."""
    if not suns:
        own = device.suns or 1.0
        suns = [float(f"{value:.3g}") for value in np.geomspace(own / 100, min(10 * own, 1e6), 13)]
    reading = _series(device.design, bench, "suns", {value: device.at_suns(value) for value in sorted(suns)})
    best = int(np.nanargmax(reading.arrays["efficiency"]))
    values = {"best_suns": reading.arrays["suns"][best], "best_efficiency": reading.arrays["efficiency"][best]}
    return replace(reading, values=values)


def temperature(device: Device, bench: Bench, temperatures: Sequence[float] | None = None) -> Reading:
    """Solve the cell at each of `temperatures` [K], and fit straight lines for the temperature coefficients."""
    if device.design.cell.temperature_map:
        raise DesignError(
            "this map fixes the temperature; leave it out to vary the temperature", ("cell", "temperature_map")
        )
    kelvins = sorted(temperatures or (273.15 + celsius for celsius in range(15, 90, 10)))
    reading = _series(
        device.design, bench, "temperature", {kelvin: at_temperature(device.design, kelvin) for kelvin in kelvins}
    )
    arrays, is_solved = reading.arrays, np.isfinite(reading.arrays["p_mp"])
    slopes = {
        f"{key}_per_kelvin": float(np.polyfit(arrays["temperature"][is_solved], arrays[key][is_solved], 1)[0])
        for key in ("i_sc", "v_oc", "p_mp", "ff", "efficiency")
        if is_solved.sum() > 1
    }
    return replace(reading, values=slopes)


def electroluminescence(device: Device, bench: Bench, current: float | None = None) -> Reading:
    """Image the emission of the dark cell at an injected `current` [A]. The default is the photocurrent."""
    current = current or device.terminal_current
    refinement = _in_the_dark(device, bench, current)
    camera = camera_for(refinement.family)
    solver = NetworkSolver(camera.network, _SOLVER_ACCURACY)
    voltage = solver.at_current(-current).voltage
    arrays = camera.luminescence(solver.potentials(voltage))
    return Reading(
        {"voltage": voltage, "current": -current}, list(refinement.warnings), not refinement.failure(), arrays
    )


def photoluminescence(
    device: Device, bench: Bench, voltage: float | None = None, current: float | None = None
) -> Reading:
    """Image the emission under the design's light: at open circuit, at a `voltage` [V] or drawing a `current` [A]."""
    reading, camera, potentials = _under_load(device, bench, voltage, current or 0.0)
    return replace(reading, arrays=camera.luminescence(potentials))


def resistance_image(
    device: Device, bench: Bench, voltage: float | None = None, current: float | None = None
) -> Reading:
    """Image the local series resistance: at maximum power, at a `voltage` [V] or drawing a `current` [A]."""
    if device.design.cell_count > 1:
        raise DesignError("the image of series resistance is defined only for a single cell", ("interconnect",))
    reading, camera, potentials = _under_load(device, bench, voltage, current)
    arrays, mean = camera.series_resistance(potentials, reading.values["voltage"])
    return replace(reading, arrays=arrays, values={**reading.values, "specific_resistance_series": mean})


def _under_load(
    device: Device, bench: Bench, voltage: float | None, current: float | None
) -> tuple[Reading, Camera, Floats]:
    """Solve the lit cell at a voltage, or else at a current, or else at maximum power, on a mesh for images."""
    if voltage is not None and current:
        raise DesignError("the load is either a voltage or a current; give one of the two", ("--current",))
    refinement = _in_the_light(device, bench)
    points = refinement.key_points
    if voltage is None and current:
        if current >= _MOST_LOAD * points.i_sc:
            raise DesignError(f"the load must draw less than the cell's Isc of {points.i_sc:.4g} A", ("--current",))
        voltages, currents = refinement.curve()
        voltage = float(np.interp(-current, -currents, voltages))
    elif voltage is None:
        voltage = points.v_mp if current is None else points.v_oc
    elif not 0 <= voltage <= points.v_oc:
        refinement = bench.refine(device.design.replace(span_to(voltage)))
    camera = camera_for(refinement.family)
    solved = Adjoint.at(NetworkSolver(camera.network, _SOLVER_ACCURACY), voltage)
    values = {"voltage": voltage, "current": 0.0 if voltage == points.v_oc else current or solved.point.current}
    reading = Reading(values, list(refinement.warnings), not refinement.failure())
    return reading, camera, solved.potentials


def span_to(voltage: float) -> dict[str, object]:
    return {"curve": {"from": f"{min(voltage, 0)!r} V", **({"to": f"{voltage!r} V"} if voltage > 0 else {})}}


def lbic(device: Device, bench: Bench, voltage: float = 0.0) -> Reading:
    """Map the light-beam-induced current at `voltage` [V], with the design's own light as the bias light."""
    refinement = bench.refine(device.design.replace(span_to(voltage)))
    camera = camera_for(refinement.family)
    solver = NetworkSolver(camera.network, _SOLVER_ACCURACY)
    current = solver.solve(voltage, thorough=True).current
    arrays = camera.beam_induced_current(solver, voltage)
    if device.design.back_contact:
        arrays = with_stripes(arrays, refinement.device, voltage)
    return Reading(
        {"voltage": voltage, "current": current}, list(refinement.warnings), not refinement.failure(), arrays
    )


def _in_the_light(device: Device, bench: Bench) -> Refinement:
    if not device.delivers_power:
        raise DesignError("this measurement needs a cell that gives power", ("light",))
    return bench.refine(device.design.replace({"curve": {"points": _CURVE_POINTS}}))


def _in_the_dark(device: Device, bench: Bench, current: float | None) -> Refinement:
    design = device.design
    unlit = design.replace(device.at_suns(0))
    stop = bench.forward_voltage(unlit, current or device.terminal_current)
    span = {"from": f"{min(float(design.curve.start), 0.0)!r} V", "to": f"{stop:.5g} V", "points": _CURVE_POINTS}
    return bench.refine(unlit.replace({"curve": span}))


def _curve(refinement: Refinement, kind: Kind) -> Curve:
    device, (voltage, current) = refinement.family.device, refinement.curve()
    suns = device.suns if kind == "light" else None
    name = in_suns(suns) if suns else "the dark curve"
    # A stack's current is not resolved near zero.
    is_resolved = (np.abs(current) >= device.ideal_cell.least_current) | (kind == "light")
    return Curve(
        voltage[is_resolved],
        current[is_resolved],
        kind=kind,
        area=device.area,
        temperature=float(device.materials.temperature),
        suns=suns,
        name=name,
    )


def _suns_voc(refinement: Refinement, bench: Bench) -> _SunsVoc:
    """Return the Suns-Voc curve and its error [V]. Its currents scale the design's Isc with the intensity."""
    device, fractions = (
        refinement.device,
        np.r_[np.geomspace(1e-3, 1e-2, 4, endpoint=False), 10 ** (np.arange(-20, 3) / 10)],
    )
    voltages, error = open_circuit_voltages(refinement, bench, np.minimum(fractions, 1e6 / device.suns))
    temperature, between = float(device.materials.temperature), np.geomspace(fractions[0], fractions[-1], _CURVE_POINTS)

    def curve(v_oc: Floats, of_light: Floats) -> Curve:
        currents = -of_light * refinement.key_points.i_sc
        return Curve(v_oc, currents, kind="suns-voc", area=device.area, temperature=temperature, name="Suns-Voc")

    dense = curve(CubicSpline(np.log(fractions), voltages)(np.log(between)), between)
    return _SunsVoc(curve(voltages, fractions), error, dense)


def _series(design: Design, bench: Bench, name: str, points: Mapping[float, Mapping[str, object]]) -> Reading:
    """Solve the design with each set of changes, including its mount. The results of a point that fails are NaN."""
    designs, rows, warnings = [design.replace(changes) for changes in points.values()], [], []
    options = bench.options
    reuse = Reuse.of(designs[0], options)
    converged = True
    for value, changed in zip(points, designs, strict=True):
        place = f"at {value:g} {'K' if name == 'temperature' else name}"
        bench.progress(f"solving {place}")
        try:
            result = solve_design(changed, options, reuse=reuse)
        except SolveError as error:
            rows.append([np.nan] * len(_SERIES_KEYS))
            warnings.append(f"not converged {place}: {error}")
            converged = False
            continue
        converged &= result.converged
        rows.append([getattr(result, key) for key in _SERIES_KEYS])
        warnings += [f"{text} ({place})" if text.startswith("not conv") else text for text in result.warnings]
    if np.isnan(rows).all():
        raise SolveError(warnings[0])
    return Reading(
        {},
        warnings,
        converged,
        {name: np.array(list(points)), **dict(zip(_SERIES_KEYS, np.transpose(rows), strict=True))},
    )
