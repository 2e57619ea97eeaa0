"""Each virtual measurement: what an instrument would see of a design."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from gridsim.base.arrays import Floats
from gridsim.base.extrapolation import extrapolate, extrapolation_error
from gridsim.circuit.network import Network
from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.design.design import Design
from gridsim.errors import DesignError, SolveError
from gridsim.simulation.api import solve_design
from gridsim.simulation.device import Device
from gridsim.simulation.meshed import Meshed
from gridsim.simulation.refinement import Refinement
from gridsim.simulation.reuse import Reuse
from gridsim.simulation.solved import meshed_to_look_at
from gridsim.studies.lab.bench import Bench, Meshes, at_temperature, point_at
from gridsim.studies.lab.curve import Curve, Kind
from gridsim.studies.lab.images import beam_induced_current, luminescence
from gridsim.studies.lab.resistance import compare_curves
from gridsim.studies.lab.textbook import lumped_budget

_ACCURACY = 1e-6
_CURVE_POINTS = 601
_SERIES_KEYS = ("i_sc", "v_oc", "i_mp", "v_mp", "p_mp", "ff", "efficiency", "p_mp_error")
_DARK = {"light.suns": 0}


@dataclass(frozen=True)
class Reading:
    values: dict[str, float]
    warnings: list[str]
    arrays: dict[str, Floats] = field(default_factory=dict)
    curves: Sequence[Curve] = ()


def dark(design: Design, bench: Bench, current: float | None = None) -> Reading:
    """Up to `current`; by default, the photocurrent of the design's light."""
    refinement = _in_the_dark(design, bench, current)
    curve = _curve(refinement, "dark")
    arrays = {"voltage": curve.voltage, "current": curve.current, "ideality": curve.ideality()}
    return Reading({"curve_error": refinement.curve()[2]}, bench.warnings(refinement), arrays, [curve])


def suns_voc(design: Design, bench: Bench) -> Reading:
    refinement = _in_the_light(design, bench)
    light, (curve, error) = _curve(refinement, "light"), _suns_voc(refinement, bench)
    found, warnings = compare_curves([light, curve])
    suns = -curve.current / (light.i_sc or np.nan) * (light.suns or np.nan)
    arrays = {"suns": suns, "v_oc": curve.voltage, "i_sc": -curve.current, "ideality": curve.ideality()}
    values = {"ff": light.ff or np.nan, **found, "v_oc_error": error}
    return Reading(values, bench.warnings(refinement) + warnings, arrays, [light, curve])


def resistance(design: Design, bench: Bench, suns: Sequence[float] | None = None) -> Reading:
    """`suns` are the lower intensities; by default, half of the design's."""
    refinement = _in_the_light(design, bench)
    light = _curve(refinement, "light")
    assert light.suns is not None
    if suns and max(suns) > 0.97 * light.suns:
        raise DesignError(f"must be well below the design's {light.suns:.4g} suns", ("--suns",))
    dimmer = [_in_the_light(design.replace({"light.suns": level}), bench) for level in suns or [light.suns / 2]]
    unlit = _in_the_dark(design, bench, 1.1 * (light.i_sc or 0) or None)
    curves = [light, *(_curve(other, "light") for other in dimmer), _curve(unlit, "dark")]
    curves.append(_suns_voc(refinement, bench)[0])
    found, warnings = compare_curves(curves)
    heat = refinement.value(lambda result: result.heat)
    found["resistance_series"] = heat / refinement.value(lambda result: result.curve.p_mp / result.curve.v_mp) ** 2
    if (budget := lumped_budget(refinement.family.device)) is not None:
        found |= {"resistance_lumped": sum(budget.values()), **{f"lumped_{c}": ohms for c, ohms in budget.items()}}
    of_solves = [text for solved in (refinement, *dimmer, unlit) for text in bench.warnings(solved)]
    return Reading(found, of_solves + warnings, curves=curves)


def concentration(design: Design, bench: Bench, suns: Sequence[float] | None = None) -> Reading:
    if not suns:
        own = bench.family(design).device.suns or 1.0
        suns = [float(f"{level:.3g}") for level in np.geomspace(own / 100, min(10 * own, 1e6), 13)]
    reading = _series(design, bench, "suns", {level: {"light.suns": level} for level in sorted(suns)})
    best = int(np.nanargmax(reading.arrays["efficiency"]))
    values = {"best_suns": reading.arrays["suns"][best], "best_efficiency": reading.arrays["efficiency"][best]}
    return replace(reading, values=values)


def temperature(design: Design, bench: Bench, temperatures: Sequence[float] | None = None) -> Reading:
    if design.cell.temperature_map:
        raise DesignError("fixes the temperature; leave it out to vary that", ("cell", "temperature_map"))
    kelvins = sorted(temperatures or (273.15 + celsius for celsius in range(15, 90, 10)))
    reading = _series(design, bench, "temperature", {kelvin: at_temperature(design, kelvin) for kelvin in kelvins})
    arrays, is_solved = reading.arrays, np.isfinite(reading.arrays["p_mp"])
    slopes = {
        f"{key}_per_kelvin": float(np.polyfit(arrays["temperature"][is_solved], arrays[key][is_solved], 1)[0])
        for key in ("i_sc", "v_oc", "p_mp", "ff", "efficiency")
        if is_solved.sum() > 1
    }
    return replace(reading, values=slopes)


def electroluminescence(design: Design, bench: Bench, current: float | None = None) -> Reading:
    current = current or _photocurrent(bench.family(design).device)
    refinement = _in_the_dark(design, bench, current)
    meshed = _to_look_at(refinement)
    solver = NetworkSolver(network := meshed.network(), _ACCURACY)
    voltage = point_at(solver, -current).voltage
    solver.solve(voltage, thorough=True)
    arrays = luminescence(meshed, network, network.potentials(solver.unknowns(), voltage))
    return Reading({"voltage": voltage, "current": -current}, bench.warnings(refinement), arrays)


def lbic(design: Design, bench: Bench, voltage: float = 0.0) -> Reading:
    """With the design's own light as the bias."""
    span = {"curve": {"from": f"{min(voltage, 0)!r} V", **({"to": f"{voltage!r} V"} if voltage > 0 else {})}}
    refinement = bench.refine(design.replace(span))
    meshed = _to_look_at(refinement)
    solver = NetworkSolver(meshed.network(), _ACCURACY)
    current = solver.solve(voltage, thorough=True).current
    arrays = beam_induced_current(meshed, solver, voltage)
    return Reading({"voltage": voltage, "current": current}, bench.warnings(refinement), arrays)


def _to_look_at(refinement: Refinement) -> Meshed:
    return meshed_to_look_at(refinement.family, refinement.results[-1].level)


def _photocurrent(device: Device) -> float:
    return (min(device.ideal_cell.photocurrents) or device.one_sun_current) * max(1 - device.coverage, 0.01)


def _in_the_light(design: Design, bench: Bench) -> Refinement:
    if not bench.family(design).device.delivers_power:
        raise DesignError("this measurement needs a cell that gives power", ("light",))
    return bench.refine(design.replace({"curve": {"points": _CURVE_POINTS}}))


def _in_the_dark(design: Design, bench: Bench, current: float | None) -> Refinement:
    unlit = design.replace(_DARK)
    stop = bench.forward_voltage(unlit, current or _photocurrent(bench.family(design).device))
    span = {"from": f"{min(float(design.curve.start), 0.0)!r} V", "to": f"{stop:.5g} V", "points": _CURVE_POINTS}
    return bench.refine(unlit.replace({"curve": span}))


def _curve(refinement: Refinement, kind: Kind) -> Curve:
    family, (voltage, current, _) = refinement.family, refinement.curve()
    suns = family.device.suns if kind == "light" else None
    name = f"{suns:.4g} suns" if suns else "the dark curve"
    # A stack's current is not resolved near zero.
    is_resolved = (np.abs(current) >= family.device.ideal_cell.least_current) | (kind == "light")
    return Curve(
        voltage[is_resolved],
        current[is_resolved],
        kind=kind,
        area=family.device.area,
        temperature=float(family.device.materials.temperature),
        suns=suns,
        name=name,
    )


def _suns_voc(refinement: Refinement, bench: Bench) -> tuple[Curve, float]:
    """The light's level is read as a current, in proportion to the design's own Isc. Also gives the error in volts."""
    family, meshes = refinement.family, Meshes.of(bench, refinement)
    shares = np.r_[np.geomspace(1e-3, 1e-2, 4, endpoint=False), 10 ** (np.arange(-20, 3) / 10)]

    def open_circuit(network: Network) -> Floats:
        return np.array(point_at(NetworkSolver(network, _ACCURACY), 0.0).voltage)

    by_share = []
    for suns in np.minimum(shares * family.device.suns, 1e6).tolist():
        bench.progress(f"Voc at {suns:.3g} suns")
        by_share.append(meshes.each({"light.suns": suns}, open_circuit, slice(None)))
    by_level = list(np.transpose(by_share))
    curve = Curve(
        extrapolate(meshes.levels, by_level),
        -shares * refinement.value(lambda result: result.curve.i_sc),
        kind="suns-voc",
        area=family.device.area,
        temperature=float(family.device.materials.temperature),
        name="Suns-Voc",
    )
    return curve, extrapolation_error(meshes.levels, by_level)


def _series(design: Design, bench: Bench, name: str, points: dict[float, dict[str, object]]) -> Reading:
    """With its mount, if it has one. A point that fails is NaN."""
    designs, rows, warnings, reuse = [design.replace(changes) for changes in points.values()], [], [], Reuse()
    for value, changed in zip(points, designs, strict=True):
        place = f"at {value:g} {'K' if name == 'temperature' else name}"
        bench.progress(f"solving {place}")
        try:
            result = solve_design(changed, bench.tolerance, bench.max_unknowns, bench.max_shapes, lambda _: None, reuse)
        except SolveError as error:
            rows.append([np.nan] * len(_SERIES_KEYS))
            warnings.append(f"not converged {place}: {error}")
            continue
        reuse.is_closed = True
        rows.append([getattr(result, key) for key in _SERIES_KEYS])
        warnings += [f"{text} ({place})" if text.startswith("not conv") else text for text in result.warnings]
    if np.isnan(rows).all():
        raise SolveError(warnings[0])
    return Reading(
        {}, warnings, {name: np.array(list(points)), **dict(zip(_SERIES_KEYS, np.transpose(rows), strict=True))}
    )
